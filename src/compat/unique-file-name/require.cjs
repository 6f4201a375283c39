// `require` gives the function itself, as the original does.
module.exports = require('./unique-file-name.cjs').default
