using System.Diagnostics;

namespace LHGstore.Worker.Generation;

/// <summary>Holds a stream to a rate, counted from its start, so that a late moment is made up for.</summary>
internal sealed class Pacer(double perSecond)
{
    private static readonly TimeSpan Nap = TimeSpan.FromMilliseconds(10);

    private readonly long _start = Stopwatch.GetTimestamp();

    public bool IsAhead(long done) => done > Stopwatch.GetElapsedTime(_start).TotalSeconds * perSecond;

    public async Task WaitAsync(long done, CancellationToken cancellation)
    {
        while (IsAhead(done))
        {
            await Task.Delay(Nap, cancellation);
        }
    }
}
