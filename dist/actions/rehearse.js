require('./index.js').default['rehearse']().then((action) => action.run());
