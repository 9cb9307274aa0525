using LHGstore.Worker.Generation;

namespace LHGstore.Benchmarks.Workloads;

/// <summary>The size of the traffic that the worker's suites share, so that their figures can be compared.</summary>
internal static class MixedEconomy
{
    public static TrafficOptions Of(int transfers) =>
        new() { Transfers = transfers, Accounts = transfers / 20, Span = TimeSpan.FromDays(28) };
}
