// Stands in for the package of this name in the bundle. yargs measures only our own plain help text with it, and
// the real one builds Unicode tables as it loads, which slows the command's start-up.
export default function stringWidth(text) {
  return text.length;
}
