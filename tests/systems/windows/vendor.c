/* Stands for a maker's library that lies beside a plugin. */
__declspec(dllexport) int vendor_version(void) { return 1; }
