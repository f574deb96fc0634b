// A small disk for a user who may not mount one. Preloaded into a process, it makes each folder named "small-disk"
// hold 12 MiB at most: a write that needs more room fails with ENOSPC.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DISK_BYTES (12 << 20)

static off_t bytes_in(const char *path) {
  off_t bytes = 0;
  struct stat file;
  DIR *folder = opendir(path);
  if (!folder) return 0;
  for (struct dirent *entry; (entry = readdir(folder));) {
    if (fstatat(dirfd(folder), entry->d_name, &file, 0) == 0 && S_ISREG(file.st_mode)) bytes += file.st_size;
  }
  closedir(folder);
  return bytes;
}

// How many of the bytes fit. As on a real disk, a write may be cut short, and overwriting needs no room.
static size_t fitting(int fd, off_t offset, size_t count) {
  char link[32], path[4096] = "", *name;
  struct stat file;
  if (fstat(fd, &file) != 0 || !S_ISREG(file.st_mode)) return count;
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  if (readlink(link, path, sizeof path - 1) < 0 || !(name = strstr(path, "/small-disk/"))) return count;
  name[strlen("/small-disk")] = 0;
  if (offset < 0) offset = lseek(fd, 0, SEEK_CUR);
  off_t left = DISK_BYTES - bytes_in(path), room = file.st_size - offset + (left > 0 ? left : 0);
  return room <= 0 ? 0 : (size_t)room < count ? (size_t)room : count;
}

ssize_t write(int fd, const void *bytes, size_t count) {
  size_t fit = fitting(fd, -1, count);
  return count > 0 && fit == 0 ? (errno = ENOSPC, -1) : syscall(SYS_write, fd, bytes, fit);
}

ssize_t pwrite64(int fd, const void *bytes, size_t count, off64_t offset) {
  size_t fit = fitting(fd, offset, count);
  return count > 0 && fit == 0 ? (errno = ENOSPC, -1) : syscall(SYS_pwrite64, fd, bytes, fit, offset);
}

ssize_t pwrite(int fd, const void *bytes, size_t count, off_t offset) {
  return pwrite64(fd, bytes, count, offset);
}
