package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/riskgrid/riskgrid/internal/machine/comm"
	"github.com/riskgrid/riskgrid/model"
	"golang.org/x/sync/errgroup"
)

// tempPrefix, the command, a hyphen and a random number make the name of a temporary file.
const tempPrefix = ".riskgrid-tmp-"

// Folder is a directory that one command writes to. Other commands may write to it at the
// same time, since their files have other names, but for [PageName].
// A Folder is not safe for concurrent use.
type Folder struct {
	// Warnings are for the user to see.
	Warnings []string

	dir, command string
	lock         *lock           // that keeps other runs of the command out; may be nil
	own          map[string]bool // the command's files in the manifest
	started      string
}

// Open creates dir if need be, and makes sure that the command can write files of the given
// names there. It refuses a folder that another run of the same command has not closed yet.
//
// Its errors are input errors. Under MPI it is collective, and only the first rank locks and writes.
func Open(dir, command string, names ...string) (*Folder, error) {
	f := &Folder{dir: dir, command: command}
	if err := comm.Agree(f.open(names), nil); err != nil {
		f.Close()
		return nil, &model.InputError{Err: err}
	}
	return f, nil
}

func (f *Folder) open(names []string) error {
	if comm.Rank() > 0 {
		m, err := f.readManifest()
		f.started = m.Started
		return err
	}
	if err := createFolder(f.dir); err != nil {
		return fmt.Errorf("cannot create the folder %s: %w", f.dir, cause(err))
	}
	if err := f.lockForCommand(); err != nil {
		return err
	}
	if err := f.changeManifest(func(m *manifest) error { return f.checkAllFree(f.planPage(names, *m).touched(), *m) }); err != nil {
		return err
	}
	if f.lock != nil {
		f.removeLeftovers()
	}
	return f.checkWritable()
}

// createFolder creates a folder and its missing parents, and puts their entries on the disk.
func createFolder(dir string) error {
	var parents []string
	for path := filepath.Clean(dir); !exists(path) && path != filepath.Dir(path); path = filepath.Dir(path) {
		parents = append(parents, filepath.Dir(path))
	}
	err := os.MkdirAll(dir, 0o777)
	for _, parent := range parents {
		if err == nil {
			err = syncFolder(parent)
		}
	}
	return err
}

func (f *Folder) lockForCommand() (err error) {
	f.lock, err = tryLock(f.path(lockPrefix + f.command))
	switch {
	case errors.Is(err, errLocked):
		return fmt.Errorf("another %s is writing to the folder %s: wait until it ends, or choose another folder",
			f.command, f.dir)
	case errors.Is(err, errNoLocks):
		f.Warnings = append(f.Warnings,
			fmt.Sprintf("the file system of %s has no locks, so let only one run at a time write to it", f.dir))
	case err != nil:
		return f.writeError(manifestName, err)
	}
	return nil
}

// removeLeftovers removes the temporary files of a killed run of the command, whose lock we hold.
// Those of other commands may be in use. Leftovers do no harm if they stay.
func (f *Folder) removeLeftovers() {
	entries, _ := os.ReadDir(f.dir)
	for _, entry := range entries {
		rest, isTemp := strings.CutPrefix(entry.Name(), tempPrefix)
		command, _, namesCommand := strings.Cut(rest, "-") // those of the first release name none
		if isTemp && entry.Type().IsRegular() && (command == f.command || !namesCommand) {
			_ = os.Remove(f.path(entry.Name()))
		}
	}
}

// checkWritable finds a full disk or a lack of permission before any work is done.
func (f *Folder) checkWritable() error {
	path := f.tempPath()
	err := os.WriteFile(path, []byte{0}, 0o666)
	_ = os.Remove(path)
	if err != nil {
		return f.writeError(manifestName, err)
	}
	return nil
}

// Close lets the next run of the command into the folder.
func (f *Folder) Close() {
	f.lock.release()
	f.lock = nil
}

func (f *Folder) path(name string) string { return filepath.Join(f.dir, name) }

// Started returns the fingerprint that Start recorded last, in this run or an earlier one.
func (f *Folder) Started() string { return f.started }

// Start records that the solve of a problem begins.
func (f *Folder) Start(fingerprint string) error {
	if comm.Rank() > 0 {
		f.started = fingerprint
		return nil
	}
	return f.changeManifest(func(m *manifest) error {
		m.Started = fingerprint
		return nil
	})
}

// writing is held for reading by each Write.
var writing sync.RWMutex

// Settle waits for the writes under way and blocks all later ones, for a process that is about to exit.
func Settle() { writing.Lock() }

// Write writes the files in full under temporary names, renames them in order, and
// syncs the folder. If one cannot be written, none of the old files changes.
func (f *Folder) Write(files ...File) error {
	_, err := f.write(files)
	return err
}

// write is Write, and returns the names that the files got.
func (f *Folder) write(files []File) ([]string, error) {
	writing.RLock()
	defer writing.RUnlock()
	if comm.Rank() > 0 {
		return nil, nil
	}
	temps := make([]string, len(files))
	defer func() {
		for _, temp := range temps {
			if temp != "" {
				_ = os.Remove(temp)
			}
		}
	}()
	var group errgroup.Group
	for i, file := range files {
		group.Go(func() (err error) {
			temps[i], err = f.stage(file)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	l, err := f.lockManifest() // until the files are in place, since a solve may move a page aside
	if err != nil {
		return nil, err
	}
	defer l.release()
	names, err := f.claim(namesOf(files))
	if err != nil {
		return nil, err
	}
	for i, name := range names {
		if err := f.publish(temps[i], name); err != nil {
			return nil, err
		}
		temps[i] = ""
	}
	return names, f.sync()
}

// Replace is Write, after which it removes what else the same command wrote before, except the files to keep.
func (f *Folder) Replace(files []File, keep ...string) error {
	names, err := f.write(files)
	if err != nil || comm.Rank() > 0 {
		return err
	}
	kept := map[string]bool{}
	for _, name := range slices.Concat(names, keep) {
		kept[name] = true
	}
	return f.removeAllBut(kept)
}
