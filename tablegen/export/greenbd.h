/* greenbd.h: the Green's functions of one pair at one step, from `greenbd tables export`.
 *
 * C99 or C++, with only the standard library (link with -lm). An open pair is only read, so
 * threads may share it. Lengths and times are in the units of the export. Angles are between the
 * separations before and after the step, from 0 to pi. u is a uniform random number from 0 to 1.
 *
 * A function gives NaN for an invalid argument, and beyond the range that its comment states.
 * L stands for sqrt(D dt), and the reach is a + 9 L: a pair that starts farther apart moves freely.
 *
 * For a shared library, as Julia or Fortran would call:
 *     cc -O2 -shared -fPIC -DGBD_API= -x c greenbd.h -o libgreenbd.so -lm
 */
#ifndef GREENBD_H
#define GREENBD_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef GBD_API
#define GBD_API static inline
#endif

#ifdef __GNUC__
#define GBD_INLINE_ static inline __attribute__((always_inline))
#else
#define GBD_INLINE_ static inline
#endif

#define GBD_FORMAT_VERSION 1
#define GBD_PI 3.14159265358979323846

enum {
    GBD_OK,
    GBD_CANNOT_READ,
    GBD_NOT_A_PAIR,
    GBD_NEWER_FORMAT,
    GBD_CUT,
    GBD_DAMAGED,
    GBD_NO_MEMORY
};

enum {
    GBD_REACTED_, GBD_FREE_OUTSIDE_, GBD_FREE_, GBD_GREEN_, GBD_REFLECTING_, GBD_ABSORBING_,
    GBD_P_ENC_, GBD_P_REAC_, GBD_TIME_, GBD_DISTANCE_, GBD_ANGLE_, GBD_MET_DISTANCE_,
    GBD_MET_ANGLE_, GBD_TABLES_
};

typedef struct {
    size_t nodes;
    double span;
    float per_scale, per_log, per_span, last_start;
    float zero; /* with a literal 0 in its place, compilers branch, and mispredict */
} gbd_axis_;

typedef struct {
    gbd_axis_ axes[3];
    const float *values;
} gbd_table_;

typedef struct {
    int dim;
    double a, D, dt;  /* contact distance, sum of the diffusion constants, and step */
    double tau, h;    /* D dt / a^2, and the reactivity: 0 reflects and INFINITY absorbs */
    double reach;     /* a + 9 L */
    double error;     /* the largest that was measured in any function */
    uint32_t checksum;
    char length_unit[17], time_unit[17]; /* empty for an export by tau and h, where a = D = 1 */

    double per_a_, per_tau_, root_, per_volume_, longest_squared_, widest_squared_;
    gbd_table_ tables_[GBD_TABLES_];
} gbd_pair;

/* ---- Opening ---- */

GBD_API const char *gbd_strerror(int status) {
    switch (status) {
    case GBD_OK: return "no error";
    case GBD_CANNOT_READ: return "the file cannot be read";
    case GBD_NOT_A_PAIR: return "this is not a .gbd file; make one with: greenbd tables export";
    case GBD_NEWER_FORMAT: return "the file needs a newer greenbd.h; run: greenbd tables header";
    case GBD_CUT: return "the file is cut short; copy or export it again";
    case GBD_DAMAGED: return "the file is damaged; copy or export it again";
    case GBD_NO_MEMORY: return "there is no memory for the file";
    default: return "unknown status";
    }
}

enum { GBD_HEADER_ = 128, GBD_ENTRY_ = 96, GBD_LARGEST_ = 1 << 26 };

static inline uint32_t gbd_u32_(const unsigned char *p) {
    return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline double gbd_f64_(const unsigned char *p) {
    uint64_t bits = gbd_u32_(p) | (uint64_t)gbd_u32_(p + 4) << 32;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint32_t gbd_crc32_(const unsigned char *data, size_t size) {
    uint32_t table[256], crc = 0xffffffffu;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t rest = byte;
        for (int bit = 0; bit < 8; bit++) rest = rest >> 1 ^ (rest & 1 ? 0xedb88320u : 0);
        table[byte] = rest;
    }
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xff];
    return ~crc;
}

static inline int gbd_positive_(double x) { return x > 1e-150 && x < 1e150; }

static inline int gbd_read_table_(gbd_table_ *table, int rank, const unsigned char *entry,
                                  const float *words, size_t size) {
    uint64_t count = 1, offset = gbd_u32_(entry + 36);
    for (int k = 0; k < 3; k++) {
        uint32_t nodes = gbd_u32_(entry + 24 + 4 * k);
        double span = gbd_f64_(entry + 48 + 16 * k), scale = gbd_f64_(entry + 56 + 16 * k);
        if (k < rank ? nodes < 4 || nodes > 65536 : nodes != 1) return 0;
        if (!(span > 1e-15 && span < 1e15 && scale > 1e-15 && scale < 1e15)) return 0;
        table->axes[k].nodes = nodes;
        table->axes[k].last_start = (float)nodes - 4;
        table->axes[k].span = span;
        table->axes[k].per_scale = (float)(1 / scale);
        table->axes[k].per_log = (float)((nodes - 1) / (2 * log1p(span / scale)));
        table->axes[k].per_span = (float)((nodes - 1) / (2 * span));
        count *= nodes;
    }
    if (offset % 4 || offset + 4 * count > size) return 0;
    table->values = words + offset / 4;
    return 1;
}

static inline int gbd_read_pair_(gbd_pair *pair, const unsigned char *data, size_t size) {
    static const int ranks[GBD_TABLES_] = {1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 3, 2, 3};
    float *words = (float *)(pair + 1);
    uint32_t dim = gbd_u32_(data + 20);
    double longest = gbd_f64_(data + 80), widest = gbd_f64_(data + 88);
    for (size_t i = 0; i < size / 4; i++) {
        uint32_t bits = gbd_u32_(data + 4 * i);
        memcpy(words + i, &bits, sizeof bits);
    }
    pair->tau = gbd_f64_(data + 32);
    pair->h = gbd_f64_(data + 40);
    pair->a = gbd_f64_(data + 48);
    pair->D = gbd_f64_(data + 56);
    pair->error = gbd_f64_(data + 64);
    if ((dim != 2 && dim != 3) || gbd_u32_(data + 24) < GBD_TABLES_ || !(pair->h >= 0)) return 0;
    if (!gbd_positive_(pair->tau) || !gbd_positive_(pair->a) || !gbd_positive_(pair->D)) return 0;
    pair->dim = (int)dim;
    pair->checksum = gbd_u32_(data + 12);
    pair->dt = pair->tau * pair->a * pair->a / pair->D;
    pair->root_ = sqrt(pair->tau);
    pair->reach = pair->a * (1 + gbd_f64_(data + 72) * pair->root_);
    pair->per_a_ = 1 / pair->a;
    pair->per_tau_ = 1 / pair->tau;
    pair->per_volume_ = pow(pair->a, -pair->dim);
    pair->longest_squared_ = longest * longest * pair->tau;
    pair->widest_squared_ = widest * widest * pair->tau;
    memcpy(pair->length_unit, data + 96, 16);
    memcpy(pair->time_unit, data + 112, 16);
    for (int k = 0; k < GBD_TABLES_; k++) {
        const unsigned char *entry = data + GBD_HEADER_ + GBD_ENTRY_ * k;
        if (!gbd_read_table_(pair->tables_ + k, ranks[k], entry, words, size)) return 0;
    }
    return 1;
}

/* From a file's bytes, which are copied. On failure *pair is NULL. */
GBD_API int gbd_parse(const void *bytes, size_t size, gbd_pair **pair) {
    const unsigned char *data = (const unsigned char *)bytes;
    *pair = NULL;
    if (size && memcmp(data, "GREENBDP", size < 8 ? size : 8)) return GBD_NOT_A_PAIR;
    if (size < 20) return GBD_CUT;
    if (gbd_u32_(data + 8) > GBD_FORMAT_VERSION) return GBD_NEWER_FORMAT;
    if (size < gbd_u32_(data + 16)) return GBD_CUT;
    if (gbd_u32_(data + 8) == 0 || size != gbd_u32_(data + 16)) return GBD_DAMAGED;
    if (size < GBD_HEADER_ + GBD_ENTRY_ * GBD_TABLES_) return GBD_DAMAGED;
    if (gbd_crc32_(data + 16, size - 16) != gbd_u32_(data + 12)) return GBD_DAMAGED;
    *pair = (gbd_pair *)calloc(1, sizeof(gbd_pair) + size);
    if (!*pair) return GBD_NO_MEMORY;
    if (gbd_read_pair_(*pair, data, size)) return GBD_OK;
    free(*pair);
    *pair = NULL;
    return GBD_DAMAGED;
}

/* Returns GBD_OK, or a status that gbd_strerror explains. On failure *pair is NULL. */
GBD_API int gbd_open(const char *path, gbd_pair **pair) {
    FILE *file = fopen(path, "rb");
    unsigned char *data = NULL;
    size_t size = 0, room = 0;
    int status = file ? GBD_OK : GBD_CANNOT_READ;
    *pair = NULL;
    while (status == GBD_OK && size == room && room < GBD_LARGEST_) {
        unsigned char *larger = (unsigned char *)realloc(data, room = room ? 2 * room : 1 << 19);
        if (larger) size += fread((data = larger) + size, 1, room - size, file);
        status = !larger ? GBD_NO_MEMORY : ferror(file) ? GBD_CANNOT_READ : GBD_OK;
    }
    if (status == GBD_OK) status = gbd_parse(data, size, pair);
    if (file) fclose(file);
    free(data);
    return status;
}

GBD_API void gbd_close(gbd_pair *pair) { free(pair); }

/* ---- Interpolation: the cubic through the four nearest nodes of each axis ---- */

/* Where a value lies on an axis: the first of its four nodes, and its distance past that one. */
typedef struct {
    size_t first;
    float past;
} gbd_place_;

GBD_INLINE_ gbd_place_ gbd_place_at_(const gbd_axis_ *axis, float index) {
    gbd_place_ place;
    float start = index - 1;
    int first;
    start = start > 0 ? start : axis->zero;
    first = (int)(start < axis->last_start ? start : axis->last_start);
    place.first = (size_t)first;
    place.past = index - (float)first;
    return place;
}

GBD_INLINE_ gbd_place_ gbd_by_gap_(const gbd_axis_ *axis, double gap) {
    float g = (float)gap;
    return gbd_place_at_(axis, logf(1 + g * axis->per_scale) * axis->per_log + g * axis->per_span);
}

GBD_INLINE_ gbd_place_ gbd_by_angle_(const gbd_axis_ *axis, double theta) {
    return gbd_place_at_(axis, 2 * (float)theta * axis->per_span);
}

/* Beyond the axis, which ends 6e-6 from 0 and 1, a draw is that at its end. */
GBD_INLINE_ gbd_place_ gbd_by_odds_(const gbd_axis_ *axis, double u) {
    float end = (float)axis->span, odds = logf(((float)u + 1e-30f) / ((float)(1 - u) + 1e-30f));
    odds = odds > -end ? odds < end ? odds : end : -end;
    return gbd_place_at_(axis, (odds + end) * axis->per_span);
}

/* Loops over four floats, as here and below, compile to single vector instructions. */
GBD_INLINE_ void gbd_weights_(gbd_place_ place, float *weights) {
    static const float c[4][4] = {{-1.0f / 6, 0.5f, -0.5f, 1.0f / 6},
                                  {1, -2.5f, 2, -0.5f},
                                  {-11.0f / 6, 3, -1.5f, 1.0f / 3},
                                  {1, 0, 0, 0}};
    float x = place.past;
    for (int k = 0; k < 4; k++) weights[k] = ((c[0][k] * x + c[1][k]) * x + c[2][k]) * x + c[3][k];
}

GBD_INLINE_ float gbd_rows_(const float *row, size_t stride, const float *w) {
    return (row[0] * w[0] + row[stride] * w[1]) + (row[2 * stride] * w[2] + row[3 * stride] * w[3]);
}

GBD_INLINE_ float gbd_at_1_(const gbd_table_ *table, double gap) {
    gbd_place_ i = gbd_by_gap_(table->axes, gap);
    float w[4];
    gbd_weights_(i, w);
    return gbd_rows_(table->values + i.first, 1, w);
}

GBD_INLINE_ float gbd_at_2_(const gbd_table_ *table, double gap, gbd_place_ j) {
    gbd_place_ i = gbd_by_gap_(table->axes, gap);
    size_t stride = table->axes[1].nodes;
    const float *row = table->values + i.first * stride + j.first;
    float wi[4], wj[4], sums[4];
    gbd_weights_(i, wi);
    gbd_weights_(j, wj);
    for (int n = 0; n < 4; n++) sums[n] = wj[n] * gbd_rows_(row + n, stride, wi);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

GBD_INLINE_ float gbd_at_3_(const gbd_table_ *table, double gap, double gap0, gbd_place_ k) {
    gbd_place_ i = gbd_by_gap_(table->axes, gap), j = gbd_by_gap_(table->axes + 1, gap0);
    size_t stride = table->axes[2].nodes, plane = stride * table->axes[1].nodes;
    const float *row = table->values + i.first * plane + j.first * stride + k.first;
    float wi[4], wj[4], wk[4], sums[4];
    gbd_weights_(i, wi);
    gbd_weights_(j, wj);
    gbd_weights_(k, wk);
    for (int n = 0; n < 4; n++)
        sums[n] = wk[n] * ((wi[0] * gbd_rows_(row + n, stride, wj) +
                            wi[1] * gbd_rows_(row + n + plane, stride, wj)) +
                           (wi[2] * gbd_rows_(row + n + 2 * plane, stride, wj) +
                            wi[3] * gbd_rows_(row + n + 3 * plane, stride, wj)));
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* r/a - 1. An r that rounding has put just inside contact is at contact. */
static inline double gbd_gap_(const gbd_pair *pair, double r) {
    double gap = (r - pair->a) * pair->per_a_;
    return gap < 0 && gap > -1e-12 ? 0 : gap;
}

static inline int gbd_on_(const gbd_axis_ *axis, double gap) {
    return gap >= 0 && gap <= axis->span * (1 + 1e-9);
}

static inline int gbd_is_angle_(double theta) { return theta >= 0 && theta <= 3.1416; }

static inline int gbd_is_share_(double u) { return u >= 0 && u <= 1; }

/* ---- Survival and the radial Green's functions ---- */

/* The probability that a pair at r0 reacts within the step, to a relative error. Beyond the
 * reach it is below 2e-10, and given as 0. */
GBD_API double gbd_reacted(const gbd_pair *pair, double r0) {
    const gbd_table_ *table = pair->tables_ + GBD_REACTED_;
    double gap = gbd_gap_(pair, r0), exponent;
    if (!(gap >= 0)) return NAN;
    if (pair->h == 0 || !gbd_on_(table->axes, gap)) return 0;
    if (gap == 0 && isinf(pair->h)) return 1;
    exponent = gbd_at_1_(table, gap) - gap * gap * 0.25 * pair->per_tau_;
    return exponent < 0 ? expf((float)exponent) : 1;
}

GBD_API double gbd_survival(const gbd_pair *pair, double r0) { return 1 - gbd_reacted(pair, r0); }

/* The probability that a free move from r0 ends outside contact. */
GBD_API double gbd_free_outside(const gbd_pair *pair, double r0) {
    const gbd_table_ *table = pair->tables_ + GBD_FREE_OUTSIDE_;
    double gap = gbd_gap_(pair, r0), value;
    if (!(gap >= 0)) return NAN;
    value = gbd_on_(table->axes, gap) ? gbd_at_1_(table, gap) : 1;
    return value < 1 ? value : 1;
}

static inline double gbd_density_(const gbd_pair *pair, int which, double r, double r0) {
    const gbd_table_ *table = pair->tables_ + GBD_FREE_;
    double gap = gbd_gap_(pair, r), gap0 = gbd_gap_(pair, r0), exponent, factor = 1;
    if (!gbd_on_(table->axes, gap) || !gbd_on_(table->axes + 1, gap0)) return NAN;
    exponent = gbd_at_2_(table, gap, gbd_by_gap_(table->axes + 1, gap0));
    if (which != GBD_FREE_) {
        table = pair->tables_ + which;
        factor += exp(-gap * gap0 * pair->per_tau_) *
                  gbd_at_2_(table, gap, gbd_by_gap_(table->axes + 1, gap0));
    }
    exponent -= (gap - gap0) * (gap - gap0) * 0.25 * pair->per_tau_;
    return factor > 0 ? factor * exp(exponent) * pair->per_volume_ : 0;
}

/* Densities per volume (area) at r, averaged over directions, for r and r0 from a to a + 17 L:
 * of this pair, with no boundary, and with a contact that reflects or absorbs. */
GBD_API double gbd_green(const gbd_pair *pair, double r, double r0) {
    return gbd_density_(pair, GBD_GREEN_, r, r0);
}

GBD_API double gbd_free(const gbd_pair *pair, double r, double r0) {
    return gbd_density_(pair, GBD_FREE_, r, r0);
}

GBD_API double gbd_green_reflecting(const gbd_pair *pair, double r, double r0) {
    return gbd_density_(pair, GBD_REFLECTING_, r, r0);
}

GBD_API double gbd_green_absorbing(const gbd_pair *pair, double r, double r0) {
    return gbd_density_(pair, GBD_ABSORBING_, r, r0);
}

/* ---- A step by draws: the time of reaction, or else the distance and then the angle ---- */

/* The time at which a pair at r0 reacts, or INFINITY if that is not within the step. */
GBD_API double gbd_draw_time(const gbd_pair *pair, double u, double r0) {
    const gbd_table_ *table = pair->tables_ + GBD_TIME_;
    double reacted = gbd_reacted(pair, r0), gap = gbd_gap_(pair, r0);
    float exponent;
    if (!gbd_is_share_(u) || !(gap >= 0)) return NAN;
    if (gap == 0 && isinf(pair->h)) return 0;
    if (u >= reacted) return INFINITY;
    u /= reacted;
    exponent = gbd_at_2_(table, gap, gbd_by_odds_(table->axes + 1, u));
    return exponent < 0 ? pair->dt * expf(exponent) : pair->dt;
}

static inline double gbd_distance_(const gbd_pair *pair, int which, double u, double r0) {
    const gbd_table_ *table = pair->tables_ + which;
    double gap = gbd_gap_(pair, r0);
    float exponent;
    if (!gbd_is_share_(u) || !gbd_on_(table->axes, gap)) return NAN;
    exponent = gbd_at_2_(table, gap, gbd_by_odds_(table->axes + 1, u));
    return pair->a * (1 + (gap + pair->root_) * expf(exponent));
}

static inline double gbd_angle_(const gbd_pair *pair, int which, double u, double r, double r0) {
    const gbd_table_ *table = pair->tables_ + which;
    double gap = gbd_gap_(pair, r), gap0 = gbd_gap_(pair, r0);
    if (!gbd_is_share_(u) || !gbd_on_(table->axes, gap) || !gbd_on_(table->axes + 1, gap0))
        return NAN;
    return GBD_PI / (1 + expf(-gbd_at_3_(table, gap, gap0, gbd_by_odds_(table->axes + 2, u))));
}

/* The distance after the step of a pair that has not reacted, for r0 within the reach. */
GBD_API double gbd_draw_distance(const gbd_pair *pair, double u, double r0) {
    return gbd_distance_(pair, GBD_DISTANCE_, u, r0);
}

/* Its angle, for r0 within the reach and r up to a + 17 L, which holds every drawn distance. */
GBD_API double gbd_draw_angle(const gbd_pair *pair, double u, double r, double r0) {
    return gbd_angle_(pair, GBD_ANGLE_, u, r, r0);
}

/* ---- A step by a free move: test it, redraw it if it met, and test that for a reaction ---- */

/* The probability that a free move met the boundary. NaN for a move that ends outside contact
 * and is longer than 7.25 L, as one in 100,000 is, unless it is too far off to meet.
 * `u < NaN` is false. */
GBD_API double gbd_p_enc(const gbd_pair *pair, double r, double r0, double theta) {
    const gbd_table_ *table = pair->tables_ + GBD_P_ENC_;
    double gap = gbd_gap_(pair, r), gap0 = gbd_gap_(pair, r0), sine, sideways, exponent;
    if (!(r >= 0) || !(gap0 >= 0) || !gbd_is_angle_(theta)) return NAN;
    if (gap <= 0 || gap0 == 0) return 1;
    sine = sinf((float)(theta / 2));
    sideways = (1 + gap) * (1 + gap0) * sine * sine;
    exponent = (sideways - gap * gap0) * pair->per_tau_;
    if (!((gap - gap0) * (gap - gap0) + 4 * sideways <= pair->longest_squared_))
        return exponent < -15 ? 0 : NAN;
    if (!gbd_on_(table->axes, gap) || !gbd_on_(table->axes + 1, gap0)) return 0;
    exponent += gbd_at_3_(table, gap, gap0, gbd_by_angle_(table->axes + 2, theta));
    return exponent < 0 ? expf((float)exponent) : 1;
}

/* Where a move that met ends, if contact reflects: its distance, for r0 within the reach. */
GBD_API double gbd_encounter_distance(const gbd_pair *pair, double u, double r0) {
    return gbd_distance_(pair, GBD_MET_DISTANCE_, u, r0);
}

/* And its angle, for r and r0 within the reach. */
GBD_API double gbd_encounter_angle(const gbd_pair *pair, double u, double r, double r0) {
    return gbd_angle_(pair, GBD_MET_ANGLE_, u, r, r0);
}

/* The probability that an encounter that ends at r and theta reacted, to a relative error. For r
 * and r0 within the reach, and theta up to 7.3 L sqrt((r + r0) / (a (r^2 + r0^2))). */
GBD_API double gbd_p_reac(const gbd_pair *pair, double r, double r0, double theta) {
    const gbd_table_ *table = pair->tables_ + GBD_P_REAC_;
    double gap = gbd_gap_(pair, r), gap0 = gbd_gap_(pair, r0), R = 1 + gap, R0 = 1 + gap0;
    float exponent;
    if (!(gap >= 0) || !(gap0 >= 0) || !gbd_is_angle_(theta)) return NAN;
    if (pair->h == 0 || isinf(pair->h)) return pair->h == 0 ? 0 : 1;
    if (!gbd_on_(table->axes, gap) || !gbd_on_(table->axes + 1, gap0)) return NAN;
    if (theta * theta * (R * R + R0 * R0) > pair->widest_squared_ * (R + R0)) return NAN;
    exponent = gbd_at_3_(table, gap, gap0, gbd_by_angle_(table->axes + 2, theta));
    return exponent < 0 ? expf(exponent) : 1;
}

#endif
