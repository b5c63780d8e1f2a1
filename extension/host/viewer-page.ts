export interface PageOptions {
  title: string;
  /** The addresses of dist/viewer.js and dist/viewer.css. */
  script: string;
  style: string;
  /** The CSP source that they come from. */
  origin: string;
  /** Whether the page may send its queries there. */
  connects: boolean;
  autoplay: boolean;
  /** For a page that is given all that it shows. */
  data?: unknown;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** The page around the viewer, for VS Code and for a browser. */
export function viewerPage({
  title,
  script,
  style,
  origin,
  connects,
  autoplay,
  data,
}: PageOptions): string {
  const policy = [
    "default-src 'none'",
    `script-src ${origin}`,
    `style-src ${origin}`,
    'font-src data:',
    'img-src data:',
    ...(connects ? [`connect-src ${origin}`] : []),
  ];
  const given = data === undefined ? '' : ` data-json="${escapeHtml(JSON.stringify(data))}"`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${escapeHtml(policy.join('; '))}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)} · Lockscope</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" id="vscode-codicon-stylesheet" href="${escapeHtml(style)}">
</head>
<body>
<div id="app"${autoplay ? ' data-autoplay' : ''}${given}></div>
<script src="${escapeHtml(script)}"></script>
</body>
</html>
`;
}
