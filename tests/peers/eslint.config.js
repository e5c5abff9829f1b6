// For use from the project's root.

import js from "@eslint/js";
import globals from "globals";

export default [
    js.configs.recommended,
    { rules: { eqeqeq: "error", "no-shadow": "error", "prefer-const": "error" } },
    { ignores: ["dispatcher/**"], languageOptions: { globals: globals.node } },
    { files: ["tests/web/**", "bench/**"], languageOptions: { globals: globals.browser } },
    { files: ["dispatcher/**"], languageOptions: { globals: { ...globals.browser, Chart: "readonly" } } },
];
