/* Once a file named `close` appears, does what Windows does when the window is closed: it calls the process's
 * handlers on a new thread, and ends the process when they return, or after five seconds. */
#include <windows.h>

static DWORD WINAPI close_window(void *unused) {
    while (GetFileAttributesA("close") == INVALID_FILE_ATTRIBUTES) Sleep(20);
    LPTHREAD_START_ROUTINE call_handlers = (void *)GetProcAddress(GetModuleHandleA("kernelbase"), "CtrlRoutine");
    WaitForSingleObject(CreateThread(NULL, 0, call_handlers, (void *)CTRL_CLOSE_EVENT, 0, NULL), 5000);
    return TerminateProcess(GetCurrentProcess(), 9);
}

__attribute__((constructor)) static void start(void) { CreateThread(NULL, 0, close_window, NULL, 0, NULL); }
