require('./index.js').default['run-migration']().then((action) => action.run());
