// Names are strangers' text. They reach the page only as text nodes, never as HTML.

export const byId = (id) => document.getElementById(id)

export const make = (tag, properties) => Object.assign(document.createElement(tag), properties)
