/* Encodes the frames that a sensor node sends to gaitd, as specified in docs/reference/protocol.md.
 *
 * Each function writes one whole frame into `out` and returns its length, or a negative GAITFRAME_ error.
 * Nothing is written past `capacity`, and after an error `out` holds nothing worth sending. Inputs must not
 * overlap `out`. There is no shared state, so any thread or interrupt may call them.
 */
#ifndef GAITFRAME_H
#define GAITFRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GAITFRAME_VERSION 1
#define GAITFRAME_MAX_COUNTS 2048u /* rows times channels, in one samples frame */
#define GAITFRAME_MAX_STILL_CHANNELS 2046u
#define GAITFRAME_MAX_TEXT_BYTES 255u

/* Capacities that always suffice. `text_bytes` is the length of a hello's four texts together. */
#define GAITFRAME_BYTES(payload_bytes) ((payload_bytes) + 13u + ((payload_bytes) + 10u) / 254u)
#define GAITFRAME_HELLO_BYTES(text_bytes) GAITFRAME_BYTES(23u + (text_bytes))
#define GAITFRAME_SAMPLES_BYTES(rows, channels) GAITFRAME_BYTES(4u + 2u * (rows) * (channels))
#define GAITFRAME_STATUS_BYTES GAITFRAME_BYTES(4u)
#define GAITFRAME_STILL_BYTES(channels) GAITFRAME_BYTES(8u + 2u * (channels))
#define GAITFRAME_BATTERY_BYTES GAITFRAME_BYTES(2u)

enum {
    GAITFRAME_NO_ROOM = -1,  /* the frame is longer than `capacity` */
    GAITFRAME_BAD_FIELD = -2 /* a null pointer, or a value outside the limits given here */
};

/* What the node measures. Texts are UTF-8 and end in a zero; NULL stands for an empty one. */
typedef struct {
    float rate_hz;         /* rows a second, above 0 */
    float scale;           /* a value is count * scale + offset; finite and not 0 */
    float offset;          /* finite */
    uint16_t channels;     /* 1 to GAITFRAME_MAX_COUNTS */
    uint16_t grid_rows;    /* for a mat, grid_rows * grid_columns = channels; otherwise both 0 */
    uint16_t grid_columns;
    bool is_signed;        /* counts are two's complement */
    const char *quantity;  /* such as "acceleration" or "pressure"; not empty */
    const char *sensor;    /* the kind, such as "knee" or "mat" */
    const char *device_id; /* the same at every start */
    const char *firmware;  /* its version */
} gaitframe_info;

/* Send it at the start, and then at least once a second. `boot_id` differs at each start of the node. */
int gaitframe_hello(uint8_t *out, size_t capacity, uint32_t boot_id, const gaitframe_info *info);

/* One or more rows of counts, in the processor's own byte order; cast an int16_t array to pass signed ones.
 * `index` numbers the first row, and counts dropped rows too. */
int gaitframe_samples(uint8_t *out, size_t capacity, uint32_t boot_id, uint32_t index, const uint16_t *counts,
                      size_t rows, size_t channels);

/* Send it with each hello. `dropped` is the total of rows measured but not sent since the node's start. */
int gaitframe_status(uint8_t *out, size_t capacity, uint32_t boot_id, uint32_t dropped);

/* Stands for `rows` rows from `index` on, at least one, that were not sent because nothing moved. `mean` is their
 * mean row. `kept_rows` have been measured since, and are held back in case motion starts. */
int gaitframe_still(uint8_t *out, size_t capacity, uint32_t boot_id, uint32_t index, uint16_t rows,
                    uint16_t kept_rows, const uint16_t *mean, size_t channels);

/* Send it every few seconds, if the node has a battery. */
int gaitframe_battery(uint8_t *out, size_t capacity, uint32_t boot_id, uint16_t millivolts);

#ifdef __cplusplus
}
#endif

#endif
