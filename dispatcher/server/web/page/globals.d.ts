// Chart.js is a script of its own, before the page's.
declare const Chart: typeof import("chart.js").Chart;
