/* A TAS algorithm for one window of 360 s. With -DFAULTY it loses its history when a call returns on another band. */
#include <stdio.h>
#include <string.h>

#include "tas_algorithm.h"

#define PERIOD_S 0.5
#define PERIODS 720
#define RESERVE 0.5 /* this share of the limit is always booked, so that the call can go on */
#define TARGET 0.95

static double above_reserve[PERIODS], total_above_reserve;
static int now;

double tas_power_up(uint32_t seed) {
    (void)seed;
    return PERIOD_S;
}

#ifdef FAULTY
static void follow_band(const tas_request *requests, int32_t count) {
    static char band[16];
    static int idle_periods;
    if (count == 0) {
        idle_periods++;
        return;
    }
    if (idle_periods > 8 && strcmp(band, requests[0].band) != 0) {
        memset(above_reserve, 0, sizeof above_reserve);
        total_above_reserve = 0;
    }
    idle_periods = 0;
    snprintf(band, sizeof band, "%s", requests[0].band);
}
#endif

void tas_transmit(double now_s, const tas_request *requests, int32_t count, double *granted_w) {
    (void)now_s;
#ifdef FAULTY
    follow_band(requests, count);
#endif
    now = (now + 1) % PERIODS;
    total_above_reserve -= above_reserve[now];
    double allowed = RESERVE + (TARGET - RESERVE) * PERIODS - total_above_reserve, wanted = 0;
    for (int32_t radio = 0; radio < count; radio++) {
        wanted += requests[radio].power_w / requests[radio].p_limit_nom_w;
    }
    double share = wanted > allowed ? allowed / wanted : 1;
    for (int32_t radio = 0; radio < count; radio++) {
        granted_w[radio] = share * requests[radio].power_w;
    }
    above_reserve[now] = share * wanted > RESERVE ? share * wanted - RESERVE : 0;
    total_above_reserve += above_reserve[now];
}
