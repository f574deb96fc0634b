// hlo.exe: runs hlo on the deno.exe beside it. A .cmd file would have its line parsed again, and lose each ^.
// It is built without a C library, so it holds no code but this.
#include <windows.h>

#define LONGEST 32768 // Of a path, a variable or a command line

static WCHAR folder[LONGEST], own_flags[LONGEST], line[4 * LONGEST], *end = line;

static void add_part(const WCHAR *text, int length) {
  while (length--) *end++ = *text++;
  *end = 0;
}

static void add(const WCHAR *text) { add_part(text, lstrlenW(text)); }

static BOOL is_space(WCHAR c) { return c && c <= L' '; }

static int word_length(const WCHAR *word, WCHAR stop) {
  int length = 0;
  while (word[length] > L' ' && word[length] != stop) length++;
  return length;
}

static const WCHAR *next_word(const WCHAR *word) {
  for (word += word_length(word, 0); is_space(*word);) word++;
  return word;
}

static BOOL has_own_flag(const WCHAR *flag) {
  for (const WCHAR *own = own_flags; *own; own = next_word(own)) {
    if (CompareStringOrdinal(own, word_length(own, L'='), flag, word_length(flag, L'='), FALSE) == CSTR_EQUAL) return TRUE;
  }
  return FALSE;
}

// A flag in HLO_DENO_FLAGS replaces ours of that name. Deno refuses --allow-all beside another permission.
static void add_flags(void) {
  GetEnvironmentVariableW(L"HLO_DENO_FLAGS", own_flags, LONGEST);
  BOOL allows_all = has_own_flag(L"-A") || has_own_flag(L"--allow-all");
  for (const WCHAR *flag = L"@FLAGS@"; *flag; flag = next_word(flag)) {
    BOOL is_permission = CompareStringOrdinal(flag, word_length(flag + 2, L'-') + 2, L"--allow", -1, FALSE) == CSTR_EQUAL;
    if (has_own_flag(flag) || (allows_all && is_permission)) continue;
    add_part(flag, word_length(flag, 0));
    add(L" ");
  }
  add(own_flags);
}

// All that follows the program's name, exactly as it came.
static const WCHAR *arguments(void) {
  const WCHAR *rest = GetCommandLineW();
  for (BOOL quoted = FALSE; *rest && (quoted || !is_space(*rest)); rest++) quoted ^= *rest == L'"';
  return rest;
}

// Deno shares the console, so it gets each event too, and stops in its own time. Windows ends a process that returns
// from any event but these two, and that would end Deno.
static BOOL WINAPI leave_to_deno(DWORD event) {
  if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) Sleep(INFINITE);
  return TRUE;
}

// Windows closes the job when this process ends, however that comes about. What a handler starts stays out of the job.
static void end_with_us(HANDLE process) {
  static JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits;
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
  HANDLE job = CreateJobObjectW(NULL, NULL);
  SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
  AssignProcessToJobObject(job, process);
}

static HANDLE passed_on(DWORD which) {
  HANDLE handle = GetStdHandle(which);
  SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
  return handle;
}

void start(void) {
  DWORD length = GetModuleFileNameW(NULL, folder, LONGEST);
  while (length && folder[length - 1] != L'\\') length--;
  folder[length] = 0;
  add(L"\""), add(folder), add(L"deno.exe\" run ");
  add_flags();
  add(L" \""), add(folder), add(L"lib\\cli\\main.js\""), add(arguments());

  static STARTUPINFOW startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES};
  startup.hStdInput = passed_on(STD_INPUT_HANDLE);
  startup.hStdOutput = passed_on(STD_OUTPUT_HANDLE);
  startup.hStdError = passed_on(STD_ERROR_HANDLE);
  SetEnvironmentVariableW(L"DENO_NO_UPDATE_CHECK", L"1");
  SetConsoleCtrlHandler(leave_to_deno, TRUE);
  PROCESS_INFORMATION deno;
  DWORD status = 2, written;
  if (CreateProcessW(NULL, line, NULL, NULL, TRUE, CREATE_SUSPENDED, NULL, NULL, &startup, &deno)) {
    end_with_us(deno.hProcess);
    ResumeThread(deno.hThread);
    WaitForSingleObject(deno.hProcess, INFINITE);
    GetExitCodeProcess(deno.hProcess, &status);
  } else {
    static const char failure[] = "error: cannot start deno.exe\r\n"
                                  "  Unpack the whole archive, and keep hlo.exe in its folder.\r\n";
    WriteFile(startup.hStdError, failure, sizeof failure - 1, &written, NULL);
  }
  ExitProcess(status);
}
