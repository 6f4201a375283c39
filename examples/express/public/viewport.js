// Puts off an element's work until the visitor is about to see it.

const actions = new WeakMap()
const observer = new IntersectionObserver(
  (changes) => {
    for (const { target } of changes.filter((change) => change.isIntersecting)) {
      observer.unobserve(target)
      actions.get(target)()
    }
  },
  { rootMargin: '400px' },
)

/** Runs the action once, when the element first comes near the window. */
export function whenNearWindow(element, action) {
  actions.set(element, action)
  observer.observe(element)
}
