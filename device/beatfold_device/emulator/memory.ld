/* The heap is the board's 16 MiB of external RAM. QEMU loads the data, and all else starts as 0. */
MEMORY {
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
    HEAP (rw) : ORIGIN = 0x21000000, LENGTH = 16M
}

ENTRY(reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data*) } > RAM
    .bss : { *(.bss*) *(COMMON) } > RAM
}

stack_top = ORIGIN(RAM) + LENGTH(RAM);
heap_start = ORIGIN(HEAP);
heap_end = ORIGIN(HEAP) + LENGTH(HEAP);
