// hold FILE: keeps a file from other programs, as Windows programs do. First none may open it, as while it is
// exported. After a line of input they may read it but not move it, as while it is scanned. The end of input ends that.
#include <stdio.h>
#include <windows.h>

int main(int count, char **words) {
  HANDLE file = CreateFileA(words[1], GENERIC_READ, 0, NULL, OPEN_EXISTING, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return 1;
  puts("held");
  fflush(stdout);
  getchar();
  CloseHandle(file);
  file = CreateFileA(words[1], GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
  while (getchar() != EOF) {}
  return file == INVALID_HANDLE_VALUE;
}
