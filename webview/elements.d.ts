/** The custom elements of @vscode-elements/elements that the viewer uses, and its style sheet. */
import 'preact';

declare module 'preact' {
  namespace JSX {
    interface IntrinsicElements {
      'vscode-progress-ring': HTMLAttributes<HTMLElement>;
      'vscode-textfield': HTMLAttributes<HTMLInputElement> & {
        label: string;
        placeholder: string;
        value: string;
      };
    }
  }
}
