// Extensions that something runs.

/** What web servers are commonly set up to run, even when another extension follows. */
export const SCRIPT =
  'php\\d?|phps|pht|phtml?|phar|asp|aspx|asa|asax|ascx|ashx|asmx|cshtml|jsp|jspx|jspf|' +
  'cfm|cfml|cfc|cgi|fcgi|pl|py|rb|sh|shtml?'

const ACTIVE = [
  SCRIPT,
  // By a server, or read by it as orders.
  'htaccess|config|inc|stm|war|ear|vbhtml|pm|lua|luac|tcl|coffee',
  // By a browser.
  'x?html?|xht|mht|mhtml|htc|svgz?|[cm]?js|jsx|ecma|es|wasm|swf|spl|crx|xpi|xbap|xap',
  // By Windows.
  'exe|com|dll|cpl|ocx|sys|scr|pif|gadget|ms[cipstu]|appx|msix|(?:appx|msix)bundle|appinstaller',
  'bat|cmd|ps1|psm1|vb[es]?|jse|ws[cfh]?|hta|chm|reg|inf|lnk|url|scf|application|xll',
  '(?:appref|library|search|settingcontent)-ms',
  // By other systems.
  'bash|[ckz]sh|shar|py[cwz]|command|scpt|app|dmg|m?pkg|desktop|run|elf|appimage|deb|udeb|rpm',
  'jar|class|jnlp|jad|apk|ipa|air|sisx?',
]
const IS_ACTIVE = new RegExp(`\\.(?:${ACTIVE.join('|')})$`, 'i')

/** Whether a server, a browser or a desktop runs a file whose name or extension this is. */
export function isActive(ending: string): boolean {
  return IS_ACTIVE.test(ending)
}
