package kernel

import "sync"

// Split cuts count items into at most threads runs, and works on them side by
// side. Callers compute each item alike in any run, so that results do not
// depend on the threads. A panic reaches the caller, which can then fail one job only.
func Split(threads, count int, work func(thread, first, end int)) {
	threads = max(1, min(threads, count))
	if threads == 1 {
		work(0, 0, count)
		return
	}
	var group sync.WaitGroup
	raise := make([]func(), threads)
	run := func(thread int) {
		defer func() {
			if cause := recover(); cause != nil {
				raise[thread] = func() { panic(cause) }
			}
		}()
		work(thread, count*thread/threads, count*(thread+1)/threads)
	}
	for thread := 1; thread < threads; thread++ {
		group.Go(func() { run(thread) })
	}
	run(0)
	group.Wait()
	for _, again := range raise {
		if again != nil {
			again()
		}
	}
}
