import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { systemClock } from '../../model/system-clock.js';
import { ffmpeg } from '../support/media/ffmpeg.js';
import { picturesIn } from '../support/media/footage.js';
import { cameraJpeg, colourName, decoded, withVendorSegment } from '../support/media/pictures.js';
import { numbered, numberOf } from '../support/media/signal.js';
import { afterTest, describe } from '../support/suite.js';

const MODE = { width: 64, height: 36, fps: 30 };
const MULTIPART = 'multipart/x-mixed-replace;boundary=frame';
/** As heavy as a small camera's frame. */
const JPEG = withVendorSegment(await cameraJpeg(64, 36), Buffer.alloc(12_000, 7));

const headers = (length) => `Content-Type: image/jpeg\r\nContent-Length: ${length}\r\n\r\n`;
const proper = (jpeg) => [`--frame\r\n${headers(jpeg.length)}`, jpeg, '\r\n'];
const boundaryLast = (jpeg) => [headers(jpeg.length), jpeg, '\r\n--frame\r\n'];

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

/** Sends numbered frames without end, each as the pieces that `wrap` makes of it. */
const camera = (type, wrap) => (_, response) => {
  response.writeHead(200, { 'content-type': type });
  let number = 0;
  const timer = setInterval(() => {
    response.write(Buffer.concat(wrap(numbered(JPEG, number++)).map((piece) => Buffer.from(piece))));
  }, 8);
  response.on('close', () => clearInterval(timer));
};

async function expectWholeFrames(url) {
  const pictures = await picturesIn(url, MODE, { count: 4, clock: systemClock });
  const first = numberOf(pictures[0].data);
  assert.equal(pictures.length, 4);
  pictures.forEach(({ data }, index) =>
    assert.ok(numbered(JPEG, first + index).equals(data), `frame ${index}`),
  );
}

describe('MJPEG over HTTP', (test) => {
  for (const [quirk, type, wrap, path = ''] of [
    ['no boundary before the first part', MULTIPART, boundaryLast],
    ['a boundary without dashes', MULTIPART, (jpeg) => [`frame\r\n${headers(jpeg.length)}`, jpeg, '\r\n']],
    ['a declared boundary with quotes and dashes', 'multipart/x-mixed-replace; boundary="--frame"', proper],
    ['no Content-Length', MULTIPART, (jpeg) => ['--frame\r\nContent-Type: image/jpeg\r\n\r\n', jpeg, '\r\n']],
    ['a Content-Length that is too small', MULTIPART, (jpeg) => [`--frame\r\n${headers(900)}`, jpeg, '\r\n']],
    [
      'a Content-Length that is too large',
      MULTIPART,
      (jpeg) => [`--frame\r\n${headers(jpeg.length + 20)}`, jpeg, '\r\n'],
    ],
    [
      'bare line feeds',
      MULTIPART,
      (jpeg) => [`--frame\n${headers(jpeg.length).replaceAll('\r', '')}`, jpeg, '\n'],
    ],
    ['parts without headers', MULTIPART, (jpeg) => ['--frame\r\n\r\n', jpeg, '\r\n']],
    ['the wrong content type', 'text/html', boundaryLast],
    ['nothing between its JPEGs', 'application/octet-stream', (jpeg) => [jpeg]],
    ["a photo's name and type", 'image/jpeg', (jpeg) => [jpeg], 'video.jpg'],
  ]) {
    test(`a stream with ${quirk} passes untouched`, async () => {
      await expectWholeFrames((await serve(camera(type, wrap))) + path);
    });
  }

  test('a server that is sound is connected to only once', async () => {
    const footage = await ffmpeg('-f lavfi -i testsrc=64x36:d=0.2 -c:v mjpeg -f matroska -');
    const asked = [];
    const url = await serve((request, response) => {
      asked.push(request.url);
      return request.url === '/file' ? response.end(footage) : camera(MULTIPART, proper)(request, response);
    });
    await expectWholeFrames(`${url}camera`);
    assert.equal((await picturesIn(`${url}file`, MODE, { count: 1 })).length, 1);
    assert.deepEqual(asked, ['/camera', '/file']);
  });

  test('a photo on a server is held', async () => {
    const photo = await cameraJpeg(200, 100, 'red', { progressive: true });
    const pictures = await picturesIn(await serve((_, response) => response.end(photo)), MODE, { count: 50 });
    const last = await decoded(pictures[49].data);
    assert.deepEqual([last.width, colourName(last.at(0.5, 0.5))], [64, 'red']);
  });

  test('a password in the URL answers a Basic or a Digest challenge', async () => {
    const md5 = (text) => createHash('md5').update(text).digest('hex');
    const digest = md5(`${md5('me:cam:p@ss/word')}:n:${md5('GET:/')}`);
    for (const [challenge, answer] of [
      ['Basic realm="cam"', btoa('me:p@ss/word')],
      ['Digest realm="cam", nonce="n"', digest],
    ]) {
      const url = await serve((request, response) =>
        request.headers.authorization?.includes(answer)
          ? camera(MULTIPART, boundaryLast)(request, response)
          : response.writeHead(401, { 'www-authenticate': challenge }).end(),
      );
      await expectWholeFrames(url.replace('//', '//me:p%40ss%2Fword@'));
    }
  });

  test('a failure names its cause and never the password', async () => {
    const url = await serve((request, response) => {
      if (request.url === '/page') return response.end('<!DOCTYPE html><html><img src="/stream"></html>');
      if (request.url === '/words') return response.end('Nothing to see here.');
      response.writeHead(Number(request.url.slice(1)), { 'www-authenticate': 'Basic realm="cam"' }).end();
    });
    const signedIn = url.replace('//', '//me:hunter2@');
    for (const [location, cause] of [
      [`${url}401`, /wants a user name and password/],
      [`${signedIn}401`, /refused the user name or password/],
      [`${signedIn}403`, /forbids it/],
      [`${signedIn}404`, /no such stream/],
      [`${signedIn}503`, /only one viewer/],
      [`${signedIn}page`, /it is a web page/],
      [`${signedIn}words`, /answers, but not with picture or sound/],
      [url.replace('//', '//me:hunter2/x@'), /write \/ as %2F/],
    ]) {
      await assert.rejects(picturesIn(location, MODE), ({ message }) => {
        assert.match(message, cause);
        return !message.includes('hunter2');
      });
    }
  });
});
