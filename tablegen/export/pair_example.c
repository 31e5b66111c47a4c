/* Follow many copies of one pair, step by step, and print how many survive and how far apart.
 *
 *     cc -O2 -std=c99 pair_example.c -o pair_example -lm
 *     ./pair_example FILE R0 STEPS PAIRS
 */
#include "greenbd.h"

typedef struct { double x[3]; } vector;

static uint64_t state = 1;

static double uniform(void) { /* a linear congruence will do here; use your own generator */
    state = state * 6364136223846793005u + 1442695040888963407u;
    return ((double)(state >> 12) + 0.5) / 4503599627370496.0;
}

static double normal(void) { return sqrt(-2 * log(uniform())) * cos(2 * GBD_PI * uniform()); }

static double dot(vector a, vector b) { return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2]; }

static vector moved_freely(const gbd_pair *pair, vector v) {
    for (int k = 0; k < pair->dim; k++) v.x[k] += sqrt(2 * pair->D * pair->dt) * normal();
    return v;
}

/* The vector of length r at the angle theta to v, on a random side of it. */
static vector turned(const gbd_pair *pair, vector v, double r, double theta) {
    vector side = {{0, 0, 0}};
    for (int k = 0; k < pair->dim; k++) side.x[k] = normal();
    double along = dot(side, v) / dot(v, v);
    for (int k = 0; k < 3; k++) side.x[k] -= along * v.x[k];
    double ahead = r * cos(theta) / sqrt(dot(v, v)), aside = r * sin(theta) / sqrt(dot(side, side));
    for (int k = 0; k < 3; k++) v.x[k] = ahead * v.x[k] + aside * side.x[k];
    return v;
}

/* Two ways to take one exact step of the separation v. Each returns 0 if the pair reacted. */

static int step_by_draws(const gbd_pair *pair, vector *v) {
    double r0 = sqrt(dot(*v, *v));
    if (r0 > pair->reach) {
        *v = moved_freely(pair, *v);
        return 1;
    }
    if (gbd_draw_time(pair, uniform(), r0) <= pair->dt) return 0;
    double r = gbd_draw_distance(pair, uniform(), r0);
    *v = turned(pair, *v, r, gbd_draw_angle(pair, uniform(), r, r0));
    return 1;
}

static int step_by_free_move(const gbd_pair *pair, vector *v) {
    vector end = moved_freely(pair, *v);
    double r0 = sqrt(dot(*v, *v)), r = sqrt(dot(end, end));
    double theta = acos(fmax(-1, fmin(1, dot(*v, end) / (r * r0))));
    if (r0 <= pair->reach && uniform() < gbd_p_enc(pair, r, r0, theta)) {
        r = gbd_encounter_distance(pair, uniform(), r0);
        theta = gbd_encounter_angle(pair, uniform(), r, r0);
        if (uniform() < gbd_p_reac(pair, r, r0, theta)) return 0;
        end = turned(pair, *v, r, theta);
    }
    *v = end;
    return 1;
}

int main(int argc, char **argv) {
    gbd_pair *pair;
    if (argc != 5) return fprintf(stderr, "usage: %s FILE R0 STEPS PAIRS\n", argv[0]), 2;
    int status = gbd_open(argv[1], &pair);
    if (status != GBD_OK) return fprintf(stderr, "%s: %s\n", argv[1], gbd_strerror(status)), 1;
    double r0 = atof(argv[2]);
    long steps = atol(argv[3]), pairs = atol(argv[4]);
    if (!(r0 >= pair->a) || steps < 1 || pairs < 1) {
        fprintf(stderr, "R0 must be at least %g, and STEPS and PAIRS at least 1\n", pair->a);
        return gbd_close(pair), 2;
    }

    printf("method,survival,mean_r,mean_cos_theta\n");
    for (int by_draws = 1; by_draws >= 0; by_draws--) {
        double alive = 0, distance = 0, cosine = 0;
        for (long i = 0; i < pairs; i++) {
            vector v = {{r0, 0, 0}};
            long taken = 0;
            while (taken < steps && (by_draws ? step_by_draws : step_by_free_move)(pair, &v)) taken++;
            if (taken < steps) continue;
            alive += 1;
            distance += sqrt(dot(v, v));
            cosine += v.x[0] / sqrt(dot(v, v));
        }
        printf("%s,%.6f,%.8g,%.6f\n", by_draws ? "draws" : "free_move", alive / (double)pairs,
               distance / alive, cosine / alive);
    }
    gbd_close(pair);
    return 0;
}
