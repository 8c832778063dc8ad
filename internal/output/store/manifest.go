package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"time"
)

const manifestName = "riskgrid-files.json"

// manifestPatience bounds the wait for another run's change of the manifest, which takes
// milliseconds. A run that was suspended during one must not keep us from saving our work.
const manifestPatience = 20 * time.Second

// manifest lists the files of a folder that riskgrid may replace.
type manifest struct {
	Format  int               `json:"format"`
	Files   map[string]string `json:"files"`             // the command that wrote each
	Started string            `json:"started,omitempty"` // fingerprint of the problem whose solve began last
}

// readManifest returns an empty manifest if the folder has none.
func (f *Folder) readManifest() (manifest, error) {
	path := f.path(manifestName)
	content, err := readRegular(path)
	if errors.Is(err, fs.ErrNotExist) {
		return manifest{Format: Format, Files: map[string]string{}}, nil
	}
	var stored manifest
	if err == nil {
		err = json.Unmarshal(content, &stored)
	}
	if err == nil {
		err = CheckFormat(stored.Format)
	}
	if err != nil {
		return manifest{}, fmt.Errorf("cannot read %s: %w", path, cause(err))
	}
	m := manifest{Format: Format, Files: map[string]string{}, Started: stored.Started}
	for name, command := range stored.Files {
		if filepath.IsLocal(name) && filepath.Base(name) == name {
			m.Files[name] = command
		}
	}
	return m, nil
}

// lockManifest keeps other commands from changing the manifest. The lock is nil if we must do without.
func (f *Folder) lockManifest() (*lock, error) {
	l, err := awaitLock(f.path(lockPrefix+"manifest"), manifestPatience)
	if err != nil && !errors.Is(err, errLocked) && !errors.Is(err, errNoLocks) {
		return nil, f.writeError(manifestName, err)
	}
	return l, nil
}

// changeManifest applies a change to the manifest as it is on the disk now, so that other commands' entries stay.
func (f *Folder) changeManifest(change func(*manifest) error) error {
	l, err := f.lockManifest()
	if err != nil {
		return err
	}
	defer l.release()
	return f.changeLockedManifest(change)
}

func (f *Folder) changeLockedManifest(change func(*manifest) error) error {
	stored, err := f.readManifest()
	if err != nil {
		return err
	}
	changed := stored
	changed.Files = maps.Clone(stored.Files)
	for name := range f.own {
		if changed.Files[name] == "" { // a run without the lock has dropped it
			changed.Files[name] = f.command
		}
	}
	if err := change(&changed); err != nil {
		return err
	}
	if changed.Started != stored.Started || !maps.Equal(changed.Files, stored.Files) || !exists(f.path(manifestName)) {
		if err := f.writeManifest(changed); err != nil {
			return err
		}
	}
	f.started = changed.Started
	f.own = map[string]bool{}
	for name, command := range changed.Files {
		if command == f.command {
			f.own[name] = true
		}
	}
	return nil
}

func (f *Folder) writeManifest(m manifest) error {
	temp, err := f.stage(JSON(manifestName, m))
	if err != nil {
		return err
	}
	if err := f.publish(temp, manifestName); err != nil {
		return err
	}
	return f.sync()
}

// checkFree fails if writing name would replace anything but a regular file that is listed.
func (f *Folder) checkFree(name string, listed bool) error {
	info, err := os.Lstat(f.path(name))
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && listed {
		return nil
	}
	if err != nil {
		return f.writeError(name, err)
	}
	return fmt.Errorf("%s exists and was not written by riskgrid: move it, or choose another folder", f.path(name))
}

// checkAllFree is checkFree for some names and a manifest.
func (f *Folder) checkAllFree(names []string, m manifest) error {
	var taken []error
	for _, name := range names {
		taken = append(taken, f.checkFree(name, m.Files[name] != ""))
	}
	return errors.Join(taken...)
}

// claim lists files in the manifest before they appear, so that no kill leaves one unlisted. The caller holds the manifest's lock.
// It returns the names that the files get, which differ from the wanted ones only for a page.
func (f *Folder) claim(wanted []string) (names []string, err error) {
	var plan pagePlan
	err = f.changeLockedManifest(func(m *manifest) error {
		plan = f.planPage(wanted, *m)
		if err := f.checkAllFree(plan.touched(), *m); err != nil {
			return err
		}
		if plan.evicted != "" {
			m.Files[plan.evicted] = m.Files[PageName]
		}
		for _, name := range plan.names {
			m.Files[name] = f.command
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return plan.names, f.evict(plan)
}

// removeAllBut removes the command's other files from the folder, and then from the manifest.
func (f *Folder) removeAllBut(kept map[string]bool) error {
	var removed []string
	for name := range f.own {
		if kept[name] {
			continue
		}
		if f.checkFree(name, true) == nil {
			err := retryWhileBusy(func() error { return os.Remove(f.path(name)) })
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return f.writeError(name, err)
			}
		}
		removed = append(removed, name)
	}
	if removed == nil {
		return nil
	}
	return f.changeManifest(func(m *manifest) error {
		for _, name := range removed {
			delete(m.Files, name)
		}
		return nil
	})
}
