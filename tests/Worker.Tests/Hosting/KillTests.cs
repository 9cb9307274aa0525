using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Hosting;

public sealed class KillTests
{
    [Fact]
    public async Task Twenty_kills_under_load_with_outages_between_lose_and_invent_nothing()
    {
        var (random, cancellation) = (new Random(1), TestContext.Current.CancellationToken);
        using var kafka = EmbeddedKafka.Start();
        using var load = new SteadyLoad(kafka, isByPartition: false);
        string[] arguments = ["run", .. kafka.Arguments(SteadyLoad.Settings)];
        for (var kill = 0; kill < 20; kill++)
        {
            using var victim = WorkerProcess.Start(arguments);
            await victim.WaitForAsync((kill % 4) switch { 0 => "Reading ", 1 => "now owns", _ => "as its owner" });
            await Task.Delay(random.Next(400), cancellation);
            if (kill % 4 == 3)
            {
                kafka.Broker.SetDown();
                await Task.Delay(500, cancellation);
            }

            // Half the outages end under the worker, and half outlast it.
            if (kill % 8 == 3)
            {
                kafka.Broker.SetUp();
                await Task.Delay(800, cancellation);
            }

            Assert.False(victim.HasExited, victim.Error);
            victim.Kill();
            kafka.Broker.SetUp();
        }

        using var survivor = WorkerProcess.Start(arguments);
        await survivor.WaitForAsync("Loaded [1-9]");
        await load.StopAndCheckAsync();
        survivor.Terminate();
        Assert.Equal(0, await survivor.WaitForExitAsync());
    }
}
