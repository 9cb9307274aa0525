namespace LHGstore.Worker.Hosting;

/// <summary>The threads of a worker. The first fault in any of them stops them all, so the worker is never half alive.</summary>
internal sealed class Stages : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly List<Task> _running = [];
    private Exception? _fault;

    /// <summary>Cancelled by a fault, or by <see cref="StopAsync"/>.</summary>
    public CancellationToken Token => _stop.Token;

    public Exception? Fault => Volatile.Read(ref _fault);

    /// <summary>Runs blocking work on a thread of its own.</summary>
    public static Task OnThread(string name, Action work) => Task.Factory.StartNew(
        () =>
        {
            Thread.CurrentThread.Name = name;
            work();
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously,
        TaskScheduler.Default);

    /// <summary>The returned task ends with the stage, and never fails.</summary>
    public Task Watch(Task stage, CancellationToken expectedStop)
    {
        _running.Add(WatchAsync());
        return _running[^1];

        async Task WatchAsync()
        {
            try
            {
                await stage;
            }
            catch (OperationCanceledException) when (expectedStop.IsCancellationRequested)
            {
            }
            catch (Exception fault)
            {
                Interlocked.CompareExchange(ref _fault, fault, null);
                await _stop.CancelAsync();
            }
        }
    }

    public async Task StopAsync()
    {
        await _stop.CancelAsync();
        await Task.WhenAll(_running);
    }

    public void Dispose() => _stop.Dispose();
}
