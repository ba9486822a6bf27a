package kernel

import "sync"

// Split cuts count items into at most threads runs, and works on them side by
// side. Callers compute each item alike in any run, so that results do not
// depend on the threads.
func Split(threads, count int, work func(thread, first, end int)) {
	threads = max(1, min(threads, count))
	if threads == 1 {
		work(0, 0, count)
		return
	}
	var group sync.WaitGroup
	for thread := 1; thread < threads; thread++ {
		group.Go(func() { work(thread, count*thread/threads, count*(thread+1)/threads) })
	}
	work(0, 0, count/threads)
	group.Wait()
}
