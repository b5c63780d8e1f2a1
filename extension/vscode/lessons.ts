/** The editor that plays a lesson, the course in the side bar, and their commands. */
import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { messageOf, UserError } from '../../core/errors';
import { LESSON_SUFFIX } from '../../core/lessons/format';
import type { Bundle, EditorRequest, LessonMessage, RunChanges } from '../../core/protocol';
import { refuseToOverwrite, writeWhole } from '../host/export-trace';
import { course, lessonBundle, lessonPage, openLesson, readLesson } from '../host/lesson-file';
import { fileNameOf, freePath } from '../host/results-file';
import { viewerPage } from '../host/viewer-page';
import { recordLesson } from '../record/lesson';
import { needLinux } from '../record/recording';
import { grant } from './editor-requests';
import { command, showFailure } from './messages';
import { requireTrust, type Recorder } from './recorder';
import { askWhere } from './ask-where';

const VIEW_TYPE = 'lockscope-lesson';

export function registerLessons(
  context: vscode.ExtensionContext,
  recorder: Recorder,
): vscode.Disposable[] {
  const lessons = new Lessons(context, recorder);
  return [
    vscode.window.registerCustomEditorProvider(VIEW_TYPE, lessons),
    vscode.window.registerTreeDataProvider('lockscope.lessons', lessons),
    command('lockscope.openLesson', async (given?: string | vscode.Uri) => {
      const path = await lessons.chosen(given);
      if (path) await show(path);
    }),
    command('lockscope.exportLesson', async (given?: string | vscode.Uri) => {
      const path = await lessons.chosen(given ?? inFront());
      if (path) await lessons.export(path);
    }),
    command('lockscope.recordLesson', async (given?: string | vscode.Uri) => {
      const path = await lessons.chosen(given ?? inFront());
      if (path) await lessons.record(path, {});
    }),
  ];
}

function inFront(): vscode.Uri | undefined {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const isLesson = input instanceof vscode.TabInputCustom && input.viewType === VIEW_TYPE;
  return isLesson ? input.uri : undefined;
}

async function show(path: string): Promise<void> {
  const uri = vscode.Uri.file(path);
  await vscode.commands.executeCommand('vscode.openWith', uri, VIEW_TYPE, { preview: false });
}

class Lessons implements vscode.CustomTextEditorProvider, vscode.TreeDataProvider<string> {
  private readonly root: string;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly recorder: Recorder,
  ) {
    this.root = context.extensionPath;
  }

  /** `given` is a file, or a name in the course. Without it, the user picks. */
  async chosen(given?: string | vscode.Uri): Promise<string | undefined> {
    if (given instanceof vscode.Uri) return given.fsPath;
    const paths = course(this.root);
    if (given !== undefined) {
      if (!paths.has(given)) throw new UserError(`The course has no lesson "${given}".`);
      return paths.get(given);
    }
    const items = Array.from(paths.values(), (path, i) => {
      const { title, summary } = readLesson(path, this.root).lesson;
      return { label: title, description: `lesson ${i + 1}`, detail: summary, path };
    });
    const browse = { label: 'Another lesson…', detail: `A ${LESSON_SUFFIX} file`, path: '' };
    const picked = await vscode.window.showQuickPick([...items, browse], {
      placeHolder: 'Pick a lesson',
      matchOnDetail: true,
    });
    if (picked !== browse) return picked?.path;
    const filters = { Lessons: ['json'] };
    return (await vscode.window.showOpenDialog({ title: 'Open Lesson', filters }))?.[0].fsPath;
  }

  async export(path: string): Promise<void> {
    const lesson = openLesson(path, this.root);
    const file = await askWhere('Export Lesson', `${basename(lesson.name, LESSON_SUFFIX)}.html`);
    if (!file) return;
    refuseToOverwrite(path, file.fsPath);
    writeWhole(file.fsPath, [lessonPage(lesson, this.root)]);
  }

  async record(path: string, { batchLimit, ...counts }: RunChanges): Promise<void> {
    needLinux();
    requireTrust();
    const file = readLesson(path, this.root);
    const stem = fileNameOf(basename(file.name, LESSON_SUFFIX));
    const folder = freePath(join(this.context.globalStorageUri.fsPath, 'lessons', stem), '');
    const changes = { ...counts, settings: batchLimit ? { batchLimit } : undefined };
    const copy = await this.recorder.run(file.lesson.title, async (host) => ({
      // The warnings name the chapters that are missing, and no program has failed.
      ...(await recordLesson(file, { folder, changes }, host)),
      exitStatus: 0,
    }));
    if (copy) await show(copy.fsPath);
  }

  resolveCustomTextEditor(document: vscode.TextDocument, panel: vscode.WebviewPanel): void {
    const { webview } = panel;
    const { extensionUri } = this.context;
    const path = document.uri.fsPath;
    const dist = vscode.Uri.joinPath(extensionUri, 'dist');
    const asset = (name: string): string =>
      webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
    const load = (): void => {
      webview.html = viewerPage({
        title: basename(path),
        script: asset('standalone.js'),
        style: asset('standalone.css'),
        origin: webview.cspSource,
        connects: false,
        autoplay: false,
        data: this.bundleOf(path),
      });
    };
    const receive = (message: LessonMessage | EditorRequest): Promise<void> => {
      if (message.type === 'export-lesson') return this.export(path);
      if (message.type === 'record-lesson') return this.record(path, message.changes);
      return grant(message, extensionUri, document.uri, panel);
    };
    webview.options = { enableScripts: true, localResourceRoots: [dist] };
    const subscriptions = vscode.Disposable.from(
      webview.onDidReceiveMessage((message: LessonMessage | EditorRequest) =>
        receive(message).catch(showFailure),
      ),
      vscode.workspace.onDidSaveTextDocument((saved) => saved === document && load()),
      vscode.workspace.onDidChangeTextDocument(
        (change) => change.document === document && !document.isDirty && load(),
      ),
    );
    panel.onDidDispose(() => void subscriptions.dispose());
    load();
  }

  getChildren(): string[] {
    return [...course(this.root).keys()];
  }

  getTreeItem(name: string): vscode.TreeItem {
    const { title, summary } = readLesson(course(this.root).get(name) ?? name, this.root).lesson;
    return {
      label: `${this.getChildren().indexOf(name) + 1}. ${title}`,
      tooltip: summary,
      iconPath: new vscode.ThemeIcon('mortar-board'),
      command: { title: 'Open', command: 'lockscope.openLesson', arguments: [name] },
    };
  }

  /** A fault stays in the page, so that its author sees it go on the next save. */
  private bundleOf(path: string): Bundle {
    try {
      return { ...lessonBundle(openLesson(path, this.root)), sources: {} };
    } catch (error) {
      return { kind: 'failure', message: messageOf(error), sources: {} };
    }
  }
}
