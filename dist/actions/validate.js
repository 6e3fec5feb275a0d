require('./index.js').default['validate']().then((action) => action.run());
