/** A CodeLens and a heat mark on each line where threads waited, or kept others waiting. */
import { statSync } from 'node:fs';
import * as vscode from 'vscode';
import type { HotLine } from '../../core/analysis/hot-lines';
import { formatCount, formatDuration, formatShare, plural } from '../../core/units';
import type { SourceFiles } from '../host/source-files';
import { withoutIcons } from './messages';

/** The least heat for each colour, `lockscope.heat1` to `lockscope.heat3`. */
const LEVELS = [0, 0.05, 0.25];

interface Mark {
  /** Counted from 0. It follows the edits in this window. */
  line: number;
  hot: HotLine;
}

interface MarkedFile {
  marks: Mark[];
  /** It was saved after the trace was recorded, so its lines may have moved. */
  newer: boolean;
}

export class HeatMarks implements vscode.CodeLensProvider {
  private files = new Map<string, MarkedFile>();
  private trace?: vscode.Uri;
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeCodeLenses = this.changed.event;
  private readonly styles = LEVELS.map((_, level) =>
    vscode.window.createTextEditorDecorationType({
      isWholeLine: true,
      backgroundColor: new vscode.ThemeColor(`lockscope.heat${level + 1}`),
      overviewRulerColor: new vscode.ThemeColor('lockscope.heatForeground'),
      overviewRulerLane: vscode.OverviewRulerLane.Right,
      after: { color: new vscode.ThemeColor('lockscope.heatForeground'), margin: '0 0 0 2em' },
    }),
  );

  register(): vscode.Disposable[] {
    return [
      ...this.styles,
      vscode.languages.registerCodeLensProvider({ scheme: 'file' }, this),
      vscode.window.onDidChangeVisibleTextEditors(() => this.paint()),
      vscode.workspace.onDidChangeTextDocument((edit) => this.follow(edit)),
    ];
  }

  show(trace: vscode.Uri, lines: readonly HotLine[], sources: SourceFiles): void {
    const savedAt = (path: string): number =>
      statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    this.files = new Map();
    this.trace = trace;
    for (const hot of lines) {
      const path = sources.find(hot.location.file);
      if (!path) continue;
      // VS Code writes a drive letter in lower case.
      const key = vscode.Uri.file(path).fsPath;
      const file = this.files.get(key) ?? {
        marks: [],
        newer: savedAt(path) > savedAt(trace.fsPath),
      };
      file.marks.push({ line: hot.location.line - 1, hot });
      this.files.set(key, file);
    }
    this.refresh();
  }

  clear(): void {
    this.files = new Map();
    this.refresh();
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const file = this.files.get(document.uri.fsPath);
    return this.marksIn(document).map(
      ({ line, hot }) =>
        new vscode.CodeLens(new vscode.Range(line, 0, line, 0), {
          title: `$(${hot.deed ? 'flame' : 'lock'})\u2002${withoutIcons(summaryOf(hot))}${file?.newer ? ' · the file is newer than the trace' : ''}`,
          tooltip: 'Show the costliest of these critical sections in Lockscope',
          command: 'lockscope.openTrace',
          arguments: [this.trace, hot.worst],
        }),
    );
  }

  private marksIn({ uri, lineCount }: vscode.TextDocument): Mark[] {
    const marks = uri.scheme === 'file' ? this.files.get(uri.fsPath)?.marks : undefined;
    return marks?.filter(({ line }) => line < lineCount) ?? [];
  }

  private refresh(): void {
    this.changed.fire();
    this.paint();
  }

  private paint(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      // A line can be in several functions, through inlining or templates. The hottest comes first.
      const marks = this.marksIn(editor.document).filter(
        (mark, index, all) => all.findIndex(({ line }) => line === mark.line) === index,
      );
      this.styles.forEach((style, level) => {
        const own = marks.filter(
          ({ hot }) => LEVELS.findLastIndex((least) => hot.heat >= least) === level,
        );
        const bar = '▰'.repeat(level + 1).padEnd(LEVELS.length, '▱');
        editor.setDecorations(
          style,
          own.map(({ line, hot }) => ({
            range: editor.document.lineAt(line).range,
            renderOptions: {
              after: {
                contentText: `${bar} ${hot.blameNs > hot.waitNs ? 'causes ' : ''}${formatShare(hot.heat)} of all waiting`,
              },
            },
          })),
        );
      });
    }
  }

  private follow({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const file = document.uri.scheme === 'file' ? this.files.get(document.uri.fsPath) : undefined;
    if (!file || contentChanges.length === 0) return;
    for (const { range, text } of contentChanges) {
      const { start, end } = range;
      const shift = text.split('\n').length - 1 - (end.line - start.line);
      const isBelow = (line: number): boolean =>
        line > end.line || (line === end.line && (end.character === 0 || line > start.line));
      file.marks = file.marks
        .filter(
          ({ line }) =>
            isBelow(line) ||
            line < start.line + (start.character > 0 || range.isSingleLine ? 1 : 0),
        )
        .map((mark) => (isBelow(mark.line) ? { ...mark, line: mark.line + shift } : mark));
    }
    this.refresh();
  }
}

function summaryOf({
  worstLock,
  locks,
  waitNs,
  blameNs,
  contended,
  acquisitions,
  unserved,
  deed,
}: HotLine): string {
  if (deed) {
    const basis = deed.samples > 0 ? ` · from ${plural(deed.samples, 'sample')}` : '';
    return `the ${deed.inferred ? 'likely ' : ''}holder of ${worstLock} ${deed.words} · made others wait ${formatDuration(blameNs)}${basis}`;
  }
  const name = locks > 1 ? `${worstLock} and ${plural(locks - 1, 'more lock')}` : worstLock;
  const counts = [
    ...(acquisitions > 0
      ? [`${formatCount(contended)} of ${formatCount(acquisitions)} contended`]
      : []),
    ...(unserved > 0 ? [`${plural(unserved, 'wait')} never got the lock`] : []),
  ];
  return [
    counts.length > 0 ? `${name}: ${counts.join(' · ')}` : name,
    ...(waitNs > 0 ? [`waited ${formatDuration(waitNs)}`] : []),
    ...(blameNs > 0 ? [`made others wait ${formatDuration(blameNs)}`] : []),
  ].join(' · ');
}
