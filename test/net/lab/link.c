// A seeded, imperfect network link between two TUN devices. network.ts starts it.
//
// Packets keep their order, as on Wi-Fi and LTE, where jitter comes from retries below IP.
// Settings arrive on stdin, as lines of KEY=VALUE words. Each line is answered on stdout with the counts
// so far, as JSON. It ends when stdin does. profiles.ts lists the settings.
//
// Rejected: netem, which many kernels for containers and virtual machines lack.
#define _GNU_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { SLOTS = 16384, MTU = 1500, TCP = 6, UDP = 17, IDLE_MS = 500, BURST_PAUSE_MS = 20, WANDER_MS = 20 };

struct packet {
  double due_ms;
  int size;
  unsigned char data[MTU];
};

// A link's capacity over time: at each of `times_ms`, MTU bytes may cross. It repeats when it ends.
struct trace {
  long *times_ms, count, slot, used_bytes;
  double start_ms;
};

// One direction.
struct way {
  int from, to, in_burst;
  double kbps, busy_until_ms, last_due_ms, wander_ms, wander_until_ms, lost_at_ms, longest_wait_ms;
  struct trace trace;
  unsigned head, tail;
  long bytes, udp_bytes, bulk_bytes, lost, overflowed;
  struct packet queue[SLOTS];
};

static struct way ways[2];
static double delay_ms, jitter_ms, loss_percent, burst = 1, queue_ms = 100, udp = 1, bulk_port;

static double now_ms(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static int open_tun(const char *name) {
  struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
  strncpy(request.ifr_name, name, IFNAMSIZ - 1);
  int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (fd < 0 || ioctl(fd, TUNSETIFF, &request) < 0) perror(name), exit(1);
  return fd;
}

// Reads PATH.SUFFIX, and starts it now. An empty path ends the replay.
static void load_trace(struct trace *t, const char *path, const char *suffix) {
  free(t->times_ms);
  *t = (struct trace){.start_ms = now_ms()};
  if (!*path) return;
  char name[PATH_MAX];
  snprintf(name, sizeof name, "%s.%s", path, suffix);
  FILE *file = fopen(name, "r");
  if (!file) perror(name), exit(2);
  long last_ms = 0, room = 0;
  for (long ms; fscanf(file, "%ld", &ms) == 1; last_ms = ms) {
    if (ms < last_ms) fprintf(stderr, "link: the times in %s are not in order\n", name), exit(2);
    if (t->count == room && !(t->times_ms = reallocarray(t->times_ms, room = 2 * room + 1024, sizeof(long))))
      perror(name), exit(1);
    t->times_ms[t->count++] = ms;
  }
  if (!feof(file) || last_ms == 0) fprintf(stderr, "link: %s is not a list of milliseconds\n", name), exit(2);
  fclose(file);
}

static double slot_ms(const struct trace *t) {
  return t->start_ms + t->slot / t->count * t->times_ms[t->count - 1] + t->times_ms[t->slot % t->count];
}

// When a packet that may start at `start` has crossed. Capacity that nobody used in time is gone.
static double crossed_ms(struct way *w, double start, int size) {
  struct trace *t = &w->trace;
  if (!t->count) return start + (w->kbps > 0 ? size * 8 / w->kbps : 0);
  for (; slot_ms(t) < start; t->slot++) t->used_bytes = 0;
  for (t->used_bytes += size; t->used_bytes > MTU; t->slot++) t->used_bytes -= MTU;
  return slot_ms(t);
}

static void configure(char *line) {
  const struct { const char *key; double *value; } known[] = {
    {"delay", &delay_ms}, {"jitter", &jitter_ms}, {"loss", &loss_percent}, {"burst", &burst},
    {"queue", &queue_ms}, {"up", &ways[0].kbps}, {"down", &ways[1].kbps}, {"udp", &udp},
    {"bulk", &bulk_port}};
  for (char *word = strtok(line, " \n"); word; word = strtok(NULL, " \n")) {
    if (!strncmp(word, "trace=", 6)) {
      load_trace(&ways[0].trace, word + 6, "up");
      load_trace(&ways[1].trace, word + 6, "down");
      continue;
    }
    char key[16];
    double value, *slot = NULL;
    if (sscanf(word, "%15[a-z]=%lf", key, &value) != 2) *key = 0;
    for (unsigned i = 0; i < sizeof known / sizeof *known; i++)
      if (!strcmp(key, known[i].key)) slot = known[i].value;
    if (slot) *slot = value;
    else if (!strcmp(key, "seed")) srand48(value);
    else fprintf(stderr, "link: unknown setting %s\n", word), exit(2);
  }
}

static void report(void) {
  for (int i = 0; i < 2; i++)
    printf("%s:{\"bytes\":%ld,\"udpBytes\":%ld,\"bulkBytes\":%ld,\"lost\":%ld,\"overflowed\":%ld,"
           "\"longestWaitMs\":%.0f}",
           i ? ",\"down\"" : "{\"up\"", ways[i].bytes, ways[i].udp_bytes, ways[i].bulk_bytes, ways[i].lost,
           ways[i].overflowed, ways[i].longest_wait_ms);
  puts("}");
  fflush(stdout);
}

static int is_ipv4(const unsigned char *ip) { return ip[0] >> 4 == 4; }
static int protocol_of(const unsigned char *ip) { return ip[is_ipv4(ip) ? 9 : 6]; }

static int is_bulk(const unsigned char *ip) {
  const unsigned char *tcp = ip + 4 * (ip[0] & 15);
  return is_ipv4(ip) && protocol_of(ip) == TCP && (tcp[2] << 8 | tcp[3]) == bulk_port;
}

// Two states, so that losses come in runs of `burst` packets on average. A pause ends a run.
static int loses(struct way *w, double now) {
  double share = loss_percent / 100;
  if (share <= 0 || share >= 1) return share >= 1;
  if (burst <= 1) return drand48() < share;
  if (now - w->lost_at_ms > BURST_PAUSE_MS) w->in_burst = 0;
  return w->in_burst = drand48() < (w->in_burst ? 1 - 1 / burst : share / burst / (1 - share));
}

static void take(struct way *w) {
  unsigned char data[MTU];
  for (int size; (size = read(w->from, data, MTU)) > 0;) {
    double now = now_ms();
    double start = fmax(now, w->busy_until_ms);
    if (!udp && protocol_of(data) == UDP) continue;
    if (start - now > queue_ms || w->tail - w->head == SLOTS) {
      w->overflowed++;
      continue;
    }
    w->busy_until_ms = crossed_ms(w, start, size);
    w->longest_wait_ms = fmax(w->longest_wait_ms, w->busy_until_ms - now);
    if (loses(w, now)) {
      w->lost++;
      w->lost_at_ms = now;
      continue;
    }
    // Redrawn by time and not by packet, or a fast sender would always meet the worst of it.
    if (now >= w->wander_until_ms) {
      w->wander_ms = jitter_ms * drand48();
      w->wander_until_ms = now + WANDER_MS;
    }
    struct packet *p = &w->queue[w->tail++ % SLOTS];
    p->due_ms = w->last_due_ms = fmax(w->last_due_ms, w->busy_until_ms + delay_ms + w->wander_ms);
    memcpy(p->data, data, p->size = size);
  }
}

// Returns the time until the next packet is due, in ms.
static double deliver(struct way *w) {
  for (; w->head != w->tail; w->head++) {
    struct packet *p = &w->queue[w->head % SLOTS];
    double wait = p->due_ms - now_ms();
    if (wait > 0) return wait;
    if (write(w->to, p->data, p->size) <= 0) continue;
    w->bytes += p->size;
    if (protocol_of(p->data) == UDP) w->udp_bytes += p->size;
    if (is_bulk(p->data)) w->bulk_bytes += p->size;
  }
  return IDLE_MS;
}

int main(int argc, char **argv) {
  if (argc != 3) return fprintf(stderr, "usage: link CLIENT-TUN RELAY-TUN\n"), 2;
  ways[0].from = ways[1].to = open_tun(argv[1]);
  ways[1].from = ways[0].to = open_tun(argv[2]);
  // A buffered line would be hidden from ppoll.
  setvbuf(stdin, NULL, _IONBF, 0);
  struct pollfd fds[] = {{ways[0].from, POLLIN, 0}, {ways[1].from, POLLIN, 0}, {0, POLLIN, 0}};
  for (char line[PATH_MAX];;) {
    double wait = fmin(IDLE_MS, fmin(deliver(&ways[0]), deliver(&ways[1])));
    ppoll(fds, 3, &(struct timespec){0, wait * 1e6}, NULL);
    for (int i = 0; i < 2; i++)
      if (fds[i].revents) take(&ways[i]);
    if (!fds[2].revents) continue;
    if (!fgets(line, sizeof line, stdin)) return 0;
    configure(line);
    report();
  }
}
