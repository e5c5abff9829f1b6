// DOM helpers. Text reaches the document only through them, and never as markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @param {string} tag With classes, as in "span.badge".
 * @param {Record<string, string | number | undefined>} attributes
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
    const [name, ...classes] = tag.split(".");
    const element = document.createElement(name);
    element.classList.add(...classes);
    for (const [key, value] of Object.entries(attributes)) {
        if (value !== undefined) {
            element.setAttribute(key, String(value));
        }
    }
    element.append(...nodesOf(children));
    return element;
}

/** @param {Child[]} children */
function nodesOf(children) {
    return children.flatMap((child) => (!child ? [] : typeof child === "string" ? new Text(child) : child));
}

/**
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 */
export function byId(id, kind) {
    const element = document.getElementById(id);
    if (!element || (kind && !(element instanceof kind))) {
        throw new Error(`the page lacks #${id}`);
    }
    return /** @type {Kind} */ (element);
}

/**
 * Updates the parent to have these children. Existing nodes are reused, so that focus and clicks survive a refresh.
 * @param {Element} parent
 * @param {...Child} children
 */
export function patch(parent, ...children) {
    const wanted = nodesOf(children);
    const present = [...parent.childNodes];
    present.slice(wanted.length).forEach((node) => node.remove());
    wanted.forEach((node, at) => {
        const old = present[at];
        if (!old) {
            parent.append(node);
        } else if (old.nodeName !== node.nodeName) {
            old.replaceWith(node);
        } else if (old instanceof Element && node instanceof Element) {
            copyAttributes(node, old);
            patch(old, ...node.childNodes);
        } else if (old.nodeValue !== node.nodeValue) {
            old.nodeValue = node.nodeValue;
        }
    });
}

/**
 * @param {Element} from
 * @param {Element} to
 */
function copyAttributes(from, to) {
    for (const name of new Set([...from.getAttributeNames(), ...to.getAttributeNames()])) {
        const value = from.getAttribute(name);
        if (value === null) {
            to.removeAttribute(name);
        } else if (value !== to.getAttribute(name)) {
            to.setAttribute(name, value);
        }
    }
}

/**
 * Calls `onClick` with the attribute's value whenever an enabled element with that attribute is clicked.
 * @param {string} attribute
 * @param {(value: string, event: MouseEvent) => void} onClick
 */
export function delegate(attribute, onClick) {
    document.addEventListener("click", (event) => {
        const element = event.target instanceof Element && event.target.closest(`[${attribute}]`);
        if (element && element.getAttribute("aria-disabled") !== "true") {
            onClick(element.getAttribute(attribute) ?? "", event);
        }
    });
}

/**
 * Returns whether this is a later click of a double or triple click, which may hit an element that has just appeared.
 * @param {MouseEvent} event
 */
export function isRepeatedClick(event) {
    return event.detail > 1;
}

/**
 * @param {string[]} headings A heading that ends in a space marks a numeric column.
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
    const kind = (/** @type {number} */ column) => (headings[column].endsWith(" ") ? ".number" : "");
    return h(
        "table",
        {},
        h("thead", {}, h("tr", {}, ...headings.map((text, at) => h(`th${kind(at)}`, { scope: "col" }, text.trim())))),
        h("tbody", {}, ...rows.map((row) => h("tr", {}, ...row.map((cell, at) => h(`td${kind(at)}`, {}, cell))))),
    );
}
