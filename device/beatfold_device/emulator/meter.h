/* What the `emulator` module has to be told by the rest of the port. */
#ifndef METER_H
#define METER_H

/* Call before garbage is collected. */
void meter_note_heap(void);

#endif
