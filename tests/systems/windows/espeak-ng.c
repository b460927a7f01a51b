/* Stands for espeak-ng.exe under Wine. The host's espeak-ng speaks, so the words last as long as they do there.
 * A Linux program cannot read Wine's pipes, so text and sound pass through a file in the folder SPEECH_FOLDER. */
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

static void copy(FILE *from, FILE *to) {
    for (int byte; (byte = getc(from)) != EOF;) putc(byte, to);
    fclose(from);
    fclose(to);
}

int main(int count, char **arguments) {
    char path[MAX_PATH];
    snprintf(path, sizeof path, "%s/%lu", getenv("SPEECH_FOLDER"), GetCurrentProcessId());
    char *command[32] = {"/bin/sh", "-c", "espeak-ng \"$@\" <\"$0\" >\"$0.wav\" && mv \"$0.wav\" \"$0\"", path};
    for (int at = 1; at < count && at < 28; at++) command[3 + at] = arguments[at];
    _setmode(_fileno(stdout), _O_BINARY);
    copy(stdin, fopen(path, "wb"));
    LONG (WINAPI *spawn)(char **, int) = (void *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
    if (spawn(command, TRUE)) return 1;
    copy(fopen(path, "rb"), stdout);
    return remove(path);
}
