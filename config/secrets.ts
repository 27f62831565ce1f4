/** Hides the credentials and query of every URL in `text`, for logs and status. */
export const withoutSecrets = (text: string): string =>
  text.replace(/(:\/\/)[^/\s]*@/g, '$1***@').replace(/(:\/\/[^?\s]*\?)[^\s"]*/g, '$1***');
