import { render } from 'preact';
import { App } from './app';
import { connect } from './host';
import './styles/index.css';
import { followSystemTheme } from './theme';

const root = document.getElementById('app');
if (root) {
  if (typeof acquireVsCodeApi !== 'function') followSystemTheme();
  render(<App host={connect()} autoplay={root.hasAttribute('data-autoplay')} />, root);
}
