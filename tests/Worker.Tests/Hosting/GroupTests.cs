using System.Text.Json;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Hosting;

public sealed class GroupTests(ITestOutputHelper output) : IDisposable
{
    private readonly EmbeddedKafka _kafka = EmbeddedKafka.Start();
    private readonly Dictionary<string, WorkerProcess> _members = [];

    public void Dispose()
    {
        _members.Keys.ToList().ForEach(End);
        _kafka.Dispose();
    }

    [Theory]
    [InlineData("topic")]
    [InlineData("partition")]
    public async Task Results_equal_the_models_through_joins_leaves_kills_freezes_and_a_rolling_restart(string scope)
    {
        using var load = new SteadyLoad(_kafka, isByPartition: scope == "partition");
        await JoinAsync("a", scope);
        await OwnersAreAsync("a");
        await JoinAsync("b", scope);

        // A join may move any shard. From the second step on, each fault hits the member that has just been seen to own all.
        _members["b"].Freeze();
        await OwnersAreAsync("a");
        _members["b"].Thaw();
        _members["a"].Freeze();
        await OwnersAreAsync("b");
        _members["a"].Thaw();
        await Task.Delay(500, TestContext.Current.CancellationToken);
        _members["b"].Kill();
        await OwnersAreAsync("a");
        await JoinAsync("b", scope);

        foreach (var (leaving, staying) in new[] { ("a", "b"), ("b", "a") })
        {
            _members[leaving].Terminate();
            Assert.Equal(0, await _members[leaving].WaitForExitAsync());
            await OwnersAreAsync(staying);
            await JoinAsync(leaving, scope);
        }

        await load.StopAndCheckAsync();
        Assert.All(_members.Values, member => Assert.False(member.HasExited, member.Error));
    }

    private void End(string name)
    {
        if (_members.Remove(name, out var member))
        {
            output.WriteLine($"Member {name}:\n{member.Error}");
            member.Dispose();
        }
    }

    private async Task JoinAsync(string name, string scope)
    {
        // Partitions move through a folder that both members can reach. A whole topic's members each keep their own.
        var folder = Path.Combine(_kafka.Settings.Checkpoint.Directory, scope == "topic" ? name : "shared");
        End(name);
        _members[name] = WorkerProcess.Start(
            ["run", .. _kafka.Arguments([.. SteadyLoad.Settings, $"Store:Scope={scope}", $"Kafka:MemberName={name}", $"Checkpoint:Directory={folder}"])]);
        await _members[name].WaitForAsync("Caught up");
    }

    /// <summary>Waits until this member has sent new stats for every input partition.</summary>
    private Task OwnersAreAsync(string name)
    {
        var since = DateTime.UtcNow;
        return Eventually.HoldsAsync(() => Assert.Equal(
            _kafka.InputPartitions,
            _kafka.Read(_kafka.Topics.Stats).Select(record => JsonElement.Parse(record.Message.Value))
                .Where(stats => stats.GetProperty("member").GetString() == name && stats.GetProperty("time").GetDateTime() > since)
                .SelectMany(stats => stats.GetProperty("offsets").EnumerateObject()).DistinctBy(offset => offset.Name).Count()));
    }
}
