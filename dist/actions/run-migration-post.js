require('./index.js').default['run-migration-post']().then((action) => action.run());
