require('./index.js').default['privilege-diff']().then((action) => action.run());
