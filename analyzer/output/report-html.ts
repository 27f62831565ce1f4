import { AV_PIX_FMT_RGB24 } from 'node-av/constants';
import { asBuffer } from '../../media/bytes.js';
import { videoFrameOver } from '../../media/ffmpeg/av.js';
import { JpegEncoder } from '../../media/ffmpeg/picture/jpeg-encoder.js';
import { skewInWords } from '../../model/basics/numbers.js';
import type { Analysis, SyncReport } from '../analyze.js';
import { GRID } from '../signals/flash-region.js';
import { escaped, page } from './html.js';
import { reportRows } from './report-text.js';
import type { SoundTrack } from '../signals/sound-track.js';
import { OUTLINE_POINTS } from '../signals/tone-detector.js';

const WIDTH = 1000;
const LEFT = 64;
const THUMBNAIL = { width: 112, height: 64 };

type Scale = (value: number) => string;

function timeAxis(x: Scale, startS: number, endS: number, y: number): string {
  const stepS =
    [1, 2, 5, 10, 30, 60, 300, 600, 1800].find((each) => (endS - startS) / each <= 12) ??
    (endS - startS) / 12;
  const ticks = [];
  for (let atS = Math.ceil(startS / stepS) * stepS; atS < endS; atS += stepS) {
    ticks.push(`<text x="${x(atS)}" y="${y}" text-anchor="middle">${Math.round(atS)} s</text>`);
  }
  return ticks.join('');
}

function skewChart(
  { paired_events: events, max_abs_skew_ms: maxMs, verdict }: SyncReport,
  x: Scale,
  axis: string,
): string {
  const good = verdict.preferred_p95_abs_skew_ms;
  const rangeMs = Math.max(50, 10 * Math.ceil(0.115 * maxMs));
  const y: Scale = (skewMs) => (110 - (100 * skewMs) / rangeMs).toFixed(1);
  const points = events.map(({ video_time_s: atS, skew_ms: skewMs }) => {
    const fill = Math.abs(skewMs) <= verdict.acceptable_p95_abs_skew_ms ? 'mark' : 'bad';
    return `<circle cx="${x(atS)}" cy="${y(skewMs)}" r="4" fill="var(--${fill})"><title>${skewInWords(skewMs)}</title></circle>`;
  });
  const label = (skewMs: number, text: string) =>
    `<text x="${LEFT - 8}" y="${y(skewMs)}" dy="4" text-anchor="end">${text}</text>`;
  return `<svg viewBox="0 0 ${WIDTH} 240" role="img" aria-label="Skew over time">
<rect x="${LEFT}" y="${y(good)}" width="${WIDTH - LEFT}" height="${(200 * good) / rangeMs}" fill="var(--good)" opacity=".12"/>
<path d="M${LEFT} 110H${WIDTH}M${LEFT} 10V210" stroke="var(--line)"/>
${label(rangeMs, `${rangeMs} ms`)}${label(rangeMs * 0.85, 'late')}${label(0, '0')}${label(-rangeMs * 0.85, 'early')}${label(-rangeMs, `${rangeMs} ms`)}
${points.join('')}<g transform="translate(0 232)">${axis}</g></svg>`;
}

function waveformChart(
  { waveform, startS }: SoundTrack,
  flashesS: readonly number[],
  x: Scale,
  axis: string,
): string {
  const loudest = Math.max(1e-4, ...waveform.levels);
  const edge = (sign: number) =>
    waveform.levels.map(
      (level, at) =>
        `${x(startS + (at * waveform.stepMs) / 1000)},${(60 + sign * (0.3 + (44 * level) / loudest)).toFixed(1)}`,
    );
  return `<svg viewBox="0 0 ${WIDTH} 140" role="img" aria-label="Waveform">
<polygon points="${[...edge(-1), ...edge(1).reverse()].join(' ')}" fill="var(--mark)"/>
<path d="${flashesS.map((atS) => `M${x(atS)} 2v116`).join('')}" stroke="var(--bad)"/><g transform="translate(0 134)">${axis}</g></svg>`;
}

async function eventFigures(
  { pairs, picture, geometry }: Analysis,
  { paired_events: events }: SyncReport,
): Promise<string> {
  const encoder = new JpegEncoder();
  const figures = [];
  for (const [at, { flash, tone }] of pairs.entries()) {
    const rgb = picture.thumbnails.get(flash.frame);
    if (!rgb) continue;
    using frame = videoFrameOver(asBuffer(rgb), { ...GRID, format: AV_PIX_FMT_RGB24 });
    const jpeg = asBuffer(await encoder.encode(frame, THUMBNAIL, geometry)).toString('base64');
    const { event_id: id, event_code: code, skew_ms: skewMs, confidence } = events[at]!;
    const bars = [...(tone.outline ?? [])].map(
      (level, point) => `M${point + 0.5} ${(10 - level / 28).toFixed(1)}v${(0.3 + level / 14).toFixed(1)}`,
    );
    figures.push(`<figure><img alt="Flash ${id}" src="data:image/jpeg;base64,${jpeg}">
<svg viewBox="0 0 ${OUTLINE_POINTS} 20"><path d="${bars.join('')}" stroke="var(--mark)"/><path d="M${(OUTLINE_POINTS - skewMs) / 2} 0v20" stroke="var(--bad)" stroke-width=".7"/></svg>
<figcaption>${skewInWords(skewMs)}<br><span class="soft">${flash.timeS.toFixed(2)} s${code ? `, code ${code}` : ''}<br>confidence ${confidence.toFixed(2)}</span></figcaption></figure>`);
  }
  encoder.close();
  const more =
    figures.length < pairs.length
      ? `<p class="soft">${pairs.length - figures.length} more are in events.csv.</p>`
      : '';
  return `<div class="events">${figures.join('\n')}</div>${more}`;
}

export async function reportHtml(analysis: Analysis): Promise<string> {
  const { report, sound, picture } = analysis;
  const startS = Math.min(sound.startS, picture.timesS[0] ?? Infinity);
  const endS = Math.max(sound.endS, picture.timesS.at(-1) ?? 0, startS + 1);
  const x: Scale = (atS) => (LEFT + ((WIDTH - LEFT) * (atS - startS)) / (endS - startS)).toFixed(1);
  const axis = timeAxis(x, startS, endS, 0);
  const section = (title: string, content: string) => `<section><h2>${title}</h2>${content}</section>`;
  const rows = reportRows(report).map(([label, value]) => `<tr><th>${escaped(label)}<td>${escaped(value)}`);
  const title = report.ok
    ? `${skewInWords(report.median_skew_ms)}: ${report.verdict.status.replaceAll('_', ' ')}`
    : 'Not analysed';
  return page(
    `Lip sync: ${title}`,
    [
      `<p class="soft">Lip sync of ${escaped(report.capture)}</p><h1 class="${report.verdict.passed ? 'pass' : 'fail'}">${title}</h1>`,
      ...[report.verdict.reason, ...report.warnings].map((text) => `<p>${escaped(text)}</p>`),
      report.ok ? section('Skew over time', skewChart(report, x, axis)) : '',
      sound.samples > 0
        ? section(
            'Sound, with a line at each flash',
            waveformChart(sound, report.ok ? report.video_onsets_s : [], x, axis),
          )
        : '',
      report.ok ? section('Events', await eventFigures(analysis, report)) : '',
      section('Figures', `<table>${rows.join('\n')}</table>`),
    ].join('\n'),
  );
}
