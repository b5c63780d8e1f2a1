/** VS Code names its theme in a class of the body. In a browser, this module sets the same class. */
const CLASSES: Readonly<Record<string, string>> = {
  light: 'vscode-light',
  dark: 'vscode-dark',
  'high-contrast': 'vscode-high-contrast',
  'high-contrast-light': 'vscode-high-contrast vscode-high-contrast-light',
};

export function followSystemTheme(): void {
  const asked = new URLSearchParams(location.search).get('theme') ?? '';
  const dark = matchMedia('(prefers-color-scheme: dark)');
  const contrast = matchMedia('(prefers-contrast: more)');
  const apply = (): void => {
    const plain = dark.matches ? 'dark' : 'light';
    const strong = dark.matches ? 'high-contrast' : 'high-contrast-light';
    const system = contrast.matches ? strong : plain;
    document.body.className = `browser ${CLASSES[Object.hasOwn(CLASSES, asked) ? asked : system]}`;
  };
  dark.addEventListener('change', apply);
  contrast.addEventListener('change', apply);
  apply();
}

/** Returns the function that stops watching. */
export function watchTheme(changed: () => void): () => void {
  const observer = new MutationObserver(changed);
  observer.observe(document.body, { attributeFilter: ['class'] });
  observer.observe(document.documentElement, { attributeFilter: ['style'] });
  return () => observer.disconnect();
}

const reducedMotion = matchMedia('(prefers-reduced-motion: reduce)');

export function prefersStillness(): boolean {
  return reducedMotion.matches || document.body.classList.contains('vscode-reduce-motion');
}
