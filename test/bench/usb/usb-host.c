// Usage: usb-host CAMERA MICROPHONE SECONDS PCM-FILE
// Watches a 720p30 camera and records a microphone, as a meeting program on the host would. It prints, in
// microseconds of one clock, when each frame was whole, when each block of sound began, and how late it wakes.
#include <alsa/asoundlib.h>
#include <linux/videodev2.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

enum { BUFFERS = 8, RATE = 48000, BLOCK = 240, HEAD_BYTES = 12 };

static long long end_us;
static char **arguments;

static long long now_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

static int check(int result, const char *what) {
  if (result < 0) fprintf(stderr, "usb-host: %s failed (%d, %s)\n", what, result, strerror(errno)), exit(1);
  return result;
}

static void *watch(void *unused) {
  int camera = check(open(arguments[1], O_RDWR), "open"), type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  struct v4l2_format format = {.type = type, .fmt.pix = {1280, 720, V4L2_PIX_FMT_MJPEG}};
  struct v4l2_requestbuffers request = {.count = BUFFERS, .type = type, .memory = V4L2_MEMORY_MMAP};
  struct v4l2_buffer buffer = {.type = type, .memory = V4L2_MEMORY_MMAP};
  unsigned char *maps[BUFFERS];
  check(ioctl(camera, VIDIOC_S_FMT, &format), "S_FMT");
  check(ioctl(camera, VIDIOC_REQBUFS, &request), "REQBUFS");
  for (buffer.index = 0; buffer.index < BUFFERS; buffer.index++) {
    check(ioctl(camera, VIDIOC_QUERYBUF, &buffer), "QUERYBUF");
    maps[buffer.index] = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, camera, buffer.m.offset);
    check(ioctl(camera, VIDIOC_QBUF, &buffer), "QBUF");
  }
  check(ioctl(camera, VIDIOC_STREAMON, &type), "STREAMON");
  while (now_us() < end_us) {
    char head[2 * HEAD_BYTES + 1];
    check(ioctl(camera, VIDIOC_DQBUF, &buffer), "DQBUF");
    long long whole_us = now_us();
    for (int at = 0; at < HEAD_BYTES; at++) sprintf(head + 2 * at, "%02x", maps[buffer.index][at]);
    printf("frame %lld %s\n", whole_us, head);
    check(ioctl(camera, VIDIOC_QBUF, &buffer), "QBUF");
  }
  return NULL;
}

static void *record(void *unused) {
  FILE *file = fopen(arguments[4], "w");
  snd_pcm_t *pcm;
  snd_pcm_hw_params_t *wanted;
  snd_pcm_uframes_t ring = RATE / 2;
  snd_pcm_hw_params_alloca(&wanted);
  check(snd_pcm_open(&pcm, arguments[2], SND_PCM_STREAM_CAPTURE, 0), "snd_pcm_open");
  snd_pcm_hw_params_any(pcm, wanted);
  check(snd_pcm_hw_params_set_access(pcm, wanted, SND_PCM_ACCESS_RW_INTERLEAVED), "access");
  check(snd_pcm_hw_params_set_period_size(pcm, wanted, BLOCK, 0), "period");
  check(snd_pcm_hw_params_set_buffer_size_near(pcm, wanted, &ring), "buffer");
  check(snd_pcm_hw_params(pcm, wanted), "hw_params");
  while (now_us() < end_us) {
    short block[2 * BLOCK];
    snd_pcm_sframes_t waiting;
    check(snd_pcm_readi(pcm, block, BLOCK), "snd_pcm_readi");
    check(snd_pcm_delay(pcm, &waiting), "snd_pcm_delay");
    printf("sound %lld\n", now_us() - (waiting + BLOCK) * 1000000LL / RATE);
    fwrite(block, sizeof block, 1, file);
  }
  fclose(file);
  return NULL;
}

int main(int count, char **given) {
  static char lines[1 << 22];
  pthread_t threads[2];
  if (count != 5) return fprintf(stderr, "usage: usb-host CAMERA MICROPHONE SECONDS PCM-FILE\n"), 2;
  arguments = given;
  end_us = now_us() + atoi(given[3]) * 1000000LL;
  setvbuf(stdout, lines, _IOFBF, sizeof lines);
  // The relay shares these processors, and must not hold up the measurement.
  check(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){10}), "sched_setscheduler");
  pthread_create(&threads[0], NULL, watch, NULL);
  pthread_create(&threads[1], NULL, record, NULL);
  for (long long from_us; (from_us = now_us()) < end_us;) {
    usleep(20000);
    printf("wake %lld %lld\n", from_us, now_us() - from_us - 20000);
  }
  for (int at = 0; at < 2; at++) pthread_join(threads[at], NULL);
}
