require('./index.js').default['promote']().then((action) => action.run());
