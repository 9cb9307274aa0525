using System.Runtime.ExceptionServices;

namespace LHGstore.Analytics.Algorithms;

/// <summary>Shares a kernel's loops among threads, each with its own state, in chunks that are taken as threads come free.</summary>
internal sealed class Workers<TState>(int threads, Func<TState> create)
    where TState : class
{
    private readonly TState?[] _states = new TState?[threads];

    /// <summary>The states of the threads that have had work.</summary>
    public IEnumerable<TState> States => _states.OfType<TState>();

    /// <summary>Calls the body with ranges that cover 0 to <paramref name="count"/>. They start at multiples of the chunk.</summary>
    public void For(int count, int chunk, Action<TState, int, int> body)
    {
        long taken = 0;
        void Work(int worker)
        {
            for (long start; (start = Interlocked.Add(ref taken, chunk) - chunk) < count;)
            {
                body(_states[worker] ??= create(), (int)start, (int)Math.Min(count, start + chunk));
            }
        }

        var workers = (int)Math.Min(_states.Length, ((long)count + chunk - 1) / chunk);
        if (workers <= 1)
        {
            Work(0);
            return;
        }

        try
        {
            Parallel.For(0, workers, Work);
        }
        catch (AggregateException error)
        {
            ExceptionDispatchInfo.Throw(error.InnerExceptions[0]);
        }
    }
}
