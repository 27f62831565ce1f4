/** A script that calls `run` in a page. The compiler names inner functions with a helper, which a page lacks. */
export const asScript = (run, argument = undefined) =>
  `var __name = (named) => named; (${run})(${JSON.stringify(argument)});`;
