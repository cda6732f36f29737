/* The whole real-time chain behind one handle: detect, align, gate, accumulate, encode.
 * Every argument is an integer or a byte buffer, so both bindings stay thin. */
#ifndef BF_CORE_H
#define BF_CORE_H
#include <stddef.h>
#include <stdint.h>

/* Verdicts in the beat log. */
#define BF_ACCEPTED 0
#define BF_LEARNING 1        /* there was no template yet */
#define BF_LOW_CORRELATION 2 /* below the gate's threshold */
#define BF_AMPLITUDE 3       /* the template's shape at a very different size */
#define BF_OTHER_SHAPE 4     /* passes the gate of another template */
#define BF_INCOMPLETE 5      /* its window reaches past the start, the end or lost samples */
#define BF_TOO_CLOSE 6       /* follows an accepted beat faster than the history allows */
#define BF_BUSY 7            /* the open block could neither take it nor be sent */
#define BF_FAINT 8           /* recognised as a beat only later, so never gated */

#endif
