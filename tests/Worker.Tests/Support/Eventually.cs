using System.Diagnostics;
using Xunit.Sdk;

namespace LHGstore.Worker.Tests.Support;

internal static class Eventually
{
    /// <summary>Only a failing test waits this long.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    /// <summary>Repeats the assertions until they hold. When patience runs out, their last failure is the test's.</summary>
    public static async Task HoldsAsync(Func<Task> assertions)
    {
        var start = Stopwatch.GetTimestamp();
        while (true)
        {
            try
            {
                await assertions();
                return;
            }
            catch (XunitException failure) when (failure is not SkipException && Stopwatch.GetElapsedTime(start) < Patience)
            {
                await Task.Delay(50, TestContext.Current.CancellationToken);
            }
        }
    }

    public static Task HoldsAsync(Action assertions) => HoldsAsync(() =>
    {
        assertions();
        return Task.CompletedTask;
    });
}
