# frozen_string_literal: true

module MakespanAdapter
  # Has SimpleCov count this run's runners and no earlier run's, and judge them once, together.
  #
  # SimpleCov picks its judge by TEST_ENV_NUMBER, and skips its gate if no runner has that number. So the judge is the
  # last runner to store its result. Nobody waits for that, since a suite's hooks may wait for the other runners too.
  module Coverage
    # The names under which a plain run, parallel_tests and we keep RSpec's results.
    OF_RSPEC = %r{\A(\(\d+/\d+\) )?RSpec\b}.freeze
    RUN = "RSpec #{File.basename(File.dirname(SOCKET))} "
    PID_FILE = ENV.fetch("PARALLEL_PID_FILE", nil)
    # Where each runner has stored its result, by its process group.
    STORED_FILE = File.join(File.dirname(SOCKET), "coverage.json")
    # What an example forks is no runner.
    OWN_PID = Process.pid
    PAUSE_SECONDS = 0.02
    MOST_PAUSES = 500

    # In front of SimpleCov's own methods.
    module Judging
      def final_result_process?
        Process.pid == OWN_PID && Coverage.waiting_for.empty?
      end

      def wait_for_other_processes; end

      private

      # From 1.0 on, a `coverage_dir` is taken for one that no other process shares.
      def inferred_finalize_merge?
        Coverage.folders.size <= 1 || super
      end
    end

    # In front of SimpleCov::ResultMerger's.
    module Storing
      def store_result(*)
        super.tap { Coverage.note_stored if Process.pid == OWN_PID }
      end
    end

    @waiting_for = []
    @folders = []

    class << self
      # As they were when this runner stored its result.
      attr_reader :waiting_for, :folders

      def set_apart
        return if !defined?(SimpleCov.command_name) || SimpleCov.is_a?(Judging)

        forget_earlier_runs(SimpleCov.command_name)
        SimpleCov.command_name("#{RUN}#{PROCESS}")
        SimpleCov.singleton_class.prepend(Judging)
        SimpleCov::ResultMerger.singleton_class.prepend(Storing)
      end

      def note_stored
        edit_json(STORED_FILE) do |stored|
          stored[PROCESS_GROUP.to_s] = SimpleCov.coverage_path
          @waiting_for = runners - stored.keys
          @folders = stored.values.uniq
        end
        begin_judging if waiting_for.empty?
      end

      private

      def begin_judging
        if folders.size > 1
          LINK.tell("note", message: "the runners keep their coverage in different folders, so no gate sees the total")
        end
        # The others may still be writing a report of their part over ours.
        MOST_PAUSES.times do
          break if runners.size <= 1

          sleep PAUSE_SECONDS
        end
      end

      def forget_earlier_runs(own_name)
        path = File.join(SimpleCov.coverage_path, ".resultset.json")
        return unless File.exist?(path)

        edit_json(path) do |results|
          results.select! { |name, _| name.start_with?(RUN) || (name != own_name && !name.match?(OF_RSPEC)) }
        end
      rescue JSON::ParserError
        # SimpleCov takes such a file for an empty one.
        nil
      end

      # Under the lock that SimpleCov takes for its own file.
      def edit_json(path)
        require "json"
        File.open("#{path}.lock", "w+") do |lock|
          lock.flock(File::LOCK_EX)
          content = File.size?(path) ? JSON.parse(File.read(path)) : {}
          yield content
          File.write(path, JSON.generate(content))
        end
      end

      def runners
        File.read(PID_FILE).scan(/\d+/)
      end
    end
  end
end
