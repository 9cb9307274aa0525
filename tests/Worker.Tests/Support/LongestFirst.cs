using LHGstore.Worker.Tests.Hosting;
using LHGstore.Worker.Tests.Members;
using LHGstore.Worker.Tests.Support;
using Xunit.Sdk;
using Xunit.v3;

[assembly: TestCollectionOrderer<LongestFirst>]

namespace LHGstore.Worker.Tests.Support;

/// <summary>Starts the tests that mostly wait for other processes, so that none of them is left to run alone.</summary>
internal sealed class LongestFirst : ITestCollectionOrderer
{
    private static readonly string[] Longest = [nameof(TestCluster), nameof(GroupTests), nameof(KillTests)];

    public IReadOnlyCollection<T> OrderTestCollections<T>(IReadOnlyCollection<T> testCollections)
        where T : ITestCollection =>
        [.. testCollections.OrderByDescending(each => Longest.Any(each.TestCollectionDisplayName.Contains))];
}
