// What deno.exe needs and Wine 8 lacks, as bcryptprimitives.dll. Nothing in the archive is changed.
#include <windows.h>
#include <bcrypt.h>

// Rust takes its random numbers from here, which is why deno.exe loads this file.
__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
  return BCRYPT_SUCCESS(BCryptGenRandom(NULL, bytes, count, BCRYPT_USE_SYSTEM_PREFERRED_RNG));
}

// V8 uses VirtualAlloc2 if it finds it, and Wine 8's has no placeholders. So, in this process, that export gets
// another name, which sorts in the same place.
BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *unused) {
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  char *base = (char *)GetModuleHandleA("kernelbase.dll");
  IMAGE_NT_HEADERS *headers = (IMAGE_NT_HEADERS *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
  DWORD offset = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_EXPORT].VirtualAddress;
  IMAGE_EXPORT_DIRECTORY *exports = (IMAGE_EXPORT_DIRECTORY *)(base + offset);
  for (DWORD at = 0, protection; at < exports->NumberOfNames; at++) {
    char *name = base + ((DWORD *)(base + exports->AddressOfNames))[at];
    if (lstrcmpA(name, "VirtualAlloc2") != 0) continue;
    if (!VirtualProtect(name, sizeof "VirtualAlloc2", PAGE_WRITECOPY, &protection)) return FALSE;
    lstrcpyA(name, "VirtualAlloc1");
    return VirtualProtect(name, sizeof "VirtualAlloc2", protection, &protection);
  }
  return TRUE;
}
